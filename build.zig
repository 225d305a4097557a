//! `npm run build` runs this after gathering the C libraries, and passes their folders as options.
const std = @import("std");
const Tier = @import("zig-src/kernels/table.zig").Tier;

const codec_archives = [_][]const u8{ "zstd", "lz4", "deflate", "brotlienc", "brotlidec", "brotlicommon" };

const Settings = struct {
    query: std.Target.Query,
    arch: std.Target.Cpu.Arch,
    os: std.Target.Os.Tag,
    codecs: []const u8,
    liburing: []const u8,
};

pub fn build(b: *std.Build) void {
    const query = b.standardTargetOptionsQueryOnly(.{});
    const settings: Settings = .{
        .query = query,
        .arch = query.cpu_arch orelse b.graph.host.result.cpu.arch,
        .os = query.os_tag orelse b.graph.host.result.os.tag,
        .codecs = b.option([]const u8, "codecs", "Folder whose lib/ holds the codecs' archives") orelse "/usr",
        .liburing = b.option([]const u8, "liburing", "Folder whose lib/ and include/ hold liburing") orelse "/usr",
    };
    const symbols = b.option(bool, "symbols", "Keep debug information, for profiling") orelse false;
    const takes_macos_path = b.option(bool, "macos-path", "Run macOS's code on Linux, to test it") orelse false;

    const sources = b.path("zig-src");
    const library_root = if (takes_macos_path) "exports_macos_path.zig" else "exports.zig";
    const library_module = engine(b, settings, sources, library_root, .ReleaseSafe, symbols);
    useLibcMemory(b, settings, library_module);
    const library = b.addLibrary(.{ .name = "bunquet", .linkage = .dynamic, .root_module = library_module });
    if (settings.os == .linux) library.setVersionScript(b.path("zig-src/exports.map"));
    library.link_gc_sections = true;
    // Zig would put a DLL in bin/, and its import library in lib/.
    b.getInstallStep().dependOn(&b.addInstallLibFile(library.getEmittedBin(), library.out_filename).step);

    const tests = b.addTest(.{
        .root_module = engine(b, settings, sources, "tests.zig", .Debug, true),
        .use_llvm = true,
    });
    b.step("test", "Run the Zig tests").dependOn(&b.addRunArtifact(tests).step);

    const generator = b.addExecutable(.{
        .name = "bindings",
        .root_module = b.createModule(.{ .root_source_file = b.path("zig-src/bindings.zig"), .target = b.graph.host }),
    });
    const bindings = b.addUpdateSourceFiles();
    bindings.addCopyFileToSource(b.addRunArtifact(generator).captureStdOut(.{}), "src/native/abi.ts");
    b.step("bindings", "Generate src/native/abi.ts from zig-src/base/abi.zig").dependOn(&bindings.step);

    b.step("fuzz", "Build the fuzzer that `npm run fuzz` runs").dependOn(fuzzer(b, settings));
    b.step("bench-snappy", "Build the Snappy decoder by itself, for the benchmarks").dependOn(snappyAlone(b, settings));
}

/// Built from a copy of the sources in which scratch buffers lie against guard pages, and hot loops keep their checks.
fn fuzzer(b: *std.Build, settings: Settings) *std.Build.Step {
    const sources = b.addWriteFiles();
    _ = sources.addCopyDirectory(b.path("zig-src"), "", .{
        .exclude_extensions = &.{ "memory/memory.zig", "hot_loop.zig" },
    });
    _ = sources.add("base/hot_loop.zig", "pub const is_checked = true;\n");
    _ = sources.addCopyFile(b.path("zig-src/tools/exact_memory.zig"), "memory/memory.zig");
    const module = engine(b, settings, sources.getDirectory(), "fuzz.zig", .ReleaseSafe, true);
    useLibcMemory(b, settings, module);
    const program = b.addExecutable(.{ .name = "fuzz", .root_module = module });
    return &b.addInstallArtifact(program, .{ .dest_dir = .{ .override = .{ .custom = "fuzz" } } }).step;
}

fn useLibcMemory(b: *std.Build, settings: Settings, module: *std.Build.Module) void {
    if (settings.os != .linux) return;
    module.addCSourceFile(.{ .file = b.path("zig-src/os/libc_memory.c"), .flags = &.{"-fno-builtin"} });
}

/// Compiled as in the library, with the same `memcpy`, but installed outside the folder that is published.
fn snappyAlone(b: *std.Build, settings: Settings) *std.Build.Step {
    const module = engine(b, settings, b.path("zig-src"), "snappy_alone.zig", .ReleaseSafe, false);
    useLibcMemory(b, settings, module);
    const library = b.addLibrary(.{ .name = "bunquet-snappy", .linkage = .dynamic, .root_module = module });
    return &b.addInstallArtifact(library, .{ .dest_dir = .{ .override = .{ .custom = "bench" } } }).step;
}

/// A module rooted at `root`, linked with the kernels of every tier and with the C libraries.
fn engine(
    b: *std.Build,
    settings: Settings,
    sources: std.Build.LazyPath,
    root: []const u8,
    optimize: std.builtin.OptimizeMode,
    symbols: bool,
) *std.Build.Module {
    const module = b.createModule(.{
        .root_source_file = sources.path(b, root),
        .target = target(b, settings, .baseline),
        .optimize = optimize,
        .strip = !symbols,
        .omit_frame_pointer = !symbols,
        .sanitize_c = .off,
        .link_libc = true,
    });
    for (Tier.compiledFor(settings.arch)) |tier| {
        module.addObject(b.addObject(.{
            .name = b.fmt("kernels-{t}", .{tier}),
            .use_llvm = true,
            .root_module = b.createModule(.{
                .root_source_file = sources.path(b, "kernels_tier.zig"),
                .target = target(b, settings, tier),
                // The tests check the very kernels that ship.
                .optimize = .ReleaseSafe,
                .strip = !symbols,
                .omit_frame_pointer = true,
                .pic = true,
                .link_libc = true,
            }),
        }));
    }
    if (settings.os == .linux) {
        module.addCSourceFile(.{ .file = b.path("zig-src/os/io_uring.c") });
        module.addSystemIncludePath(.{ .cwd_relative = b.pathJoin(&.{ settings.liburing, "include" }) });
        module.addObjectFile(.{ .cwd_relative = b.pathJoin(&.{ settings.liburing, "lib/liburing.a" }) });
    }
    for (codec_archives) |name| {
        module.addObjectFile(.{ .cwd_relative = b.fmt("{s}/lib/lib{s}.a", .{ settings.codecs, name }) });
    }
    return module;
}

fn target(b: *std.Build, settings: Settings, tier: Tier) std.Build.ResolvedTarget {
    const x86 = std.Target.x86;
    var query = settings.query;
    query.cpu_model = .baseline;
    switch (tier) {
        .baseline => {},
        .avx2 => query.cpu_model = .{ .explicit = &x86.cpu.x86_64_v3 },
        .avx512 => {
            query.cpu_model = .{ .explicit = &x86.cpu.x86_64_v4 };
            query.cpu_features_add = x86.featureSet(&.{ .avx512vbmi, .avx512vbmi2 });
            query.cpu_features_sub = x86.featureSet(&.{.prefer_256_bit});
        },
    }
    return b.resolveTargetQuery(query);
}
