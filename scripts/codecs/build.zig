//! Compiles the codecs' C sources into static archives, named as Debian and Homebrew name theirs.
//! scripts/codecs.js runs this once for each platform, and the project's build.zig links the result.
const std = @import("std");

const Archive = struct {
    name: []const u8,
    folder: []const u8,
    files: []const []const u8,
    flags: []const []const u8 = &.{},
};

const brotli = "compu-brotli-sys/brotli/c";

// zig fmt: off
const archives = [_]Archive{
    // zstd's copying loops mostly run once or twice. Unrolled by Clang, they make decompression 10 to 15% slower.
    .{ .name = "zstd", .folder = "zstd-sys/zstd/lib", .flags = &.{"-fno-unroll-loops"}, .files = &.{
        "common/debug.c", "common/entropy_common.c", "common/error_private.c", "common/fse_decompress.c",
        "common/xxhash.c", "common/zstd_common.c", "compress/fse_compress.c", "compress/hist.c",
        "compress/huf_compress.c", "compress/zstd_compress.c", "compress/zstd_compress_literals.c",
        "compress/zstd_compress_sequences.c", "compress/zstd_compress_superblock.c", "compress/zstd_double_fast.c",
        "compress/zstd_fast.c", "compress/zstd_lazy.c", "compress/zstd_ldm.c", "compress/zstd_opt.c",
        "compress/zstd_preSplit.c", "decompress/huf_decompress.c", "decompress/huf_decompress_amd64.S",
        "decompress/zstd_ddict.c", "decompress/zstd_decompress.c", "decompress/zstd_decompress_block.c",
    } },
    .{ .name = "lz4", .folder = "lz4-sys/liblz4/lib", .files = &.{ "lz4.c", "lz4hc.c" } },
    .{ .name = "deflate", .folder = "libdeflate-sys/libdeflate/lib", .files = &.{
        "adler32.c", "arm/cpu_features.c", "crc32.c", "deflate_compress.c", "deflate_decompress.c", "gzip_compress.c",
        "gzip_decompress.c", "utils.c", "x86/cpu_features.c", "zlib_decompress.c",
    } },
    .{ .name = "brotlicommon", .folder = brotli ++ "/common", .files = &.{
        "constants.c", "context.c", "dictionary.c", "platform.c", "shared_dictionary.c", "transform.c",
    } },
    .{ .name = "brotlidec", .folder = brotli ++ "/dec", .files = &.{
        "bit_reader.c", "decode.c", "huffman.c", "prefix.c", "state.c", "static_init.c",
    } },
    .{ .name = "brotlienc", .folder = brotli ++ "/enc", .files = &.{
        "backward_references.c", "backward_references_hq.c", "bit_cost.c", "block_splitter.c", "brotli_bit_stream.c",
        "cluster.c", "command.c", "compound_dictionary.c", "compress_fragment.c", "compress_fragment_two_pass.c",
        "dictionary_hash.c", "encode.c", "encoder_dict.c", "entropy_encode.c", "fast_log.c", "histogram.c",
        "literal_cost.c", "memory.c", "metablock.c", "static_dict.c", "static_dict_lut.c", "static_init.c",
        "utf8_util.c",
    } },
};
// zig fmt: on

const common_flags = [_][]const u8{
    // Zig's linker for macOS takes no list of exports, so the symbols are hidden here. The macro overrides the
    // attribute with which each codec makes its own API public.
    "-fvisibility=hidden",
    "-Dvisibility(kind)=visibility(\"hidden\")",
    "-DZSTD_LEGACY_SUPPORT=0",
    "-DZSTD_TRACE=0",
};

pub fn build(b: *std.Build) void {
    const sources = b.option([]const u8, "sources", "The folder that `cargo vendor` filled").?;
    var query = b.standardTargetOptionsQueryOnly(.{});
    query.cpu_model = .baseline;
    // libdeflate's AVX-512 functions, which it chooses at run time, need this to compile. It enables no instruction.
    if (query.cpu_arch == .x86_64) query.cpu_features_add = std.Target.x86.featureSet(&.{.evex512});

    inline for (archives) |archive| {
        const module = b.createModule(.{
            .target = b.resolveTargetQuery(query),
            .optimize = .ReleaseFast,
            .strip = true,
            .omit_frame_pointer = true,
            .pic = true,
            .link_libc = true,
        });
        module.addIncludePath(.{ .cwd_relative = b.pathJoin(&.{ sources, brotli, "include" }) });
        module.addCSourceFiles(.{
            .root = .{ .cwd_relative = b.pathJoin(&.{ sources, archive.folder }) },
            .files = archive.files,
            .flags = &common_flags ++ archive.flags,
        });
        const library = b.addLibrary(.{ .name = archive.name, .root_module = module });
        // These let the linker drop what bunquet never calls.
        library.link_function_sections = true;
        library.link_data_sections = true;
        const name = b.fmt("lib{s}.a", .{archive.name});
        b.getInstallStep().dependOn(&b.addInstallLibFile(library.getEmittedBin(), name).step);
    }
}
