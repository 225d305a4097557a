//! For systems that lack Linux's calls on pages. Each caller has a way to do without.

pub const has_huge_pages = false;

pub fn growMapping(_: []u8, _: usize) ?[]align(64) u8 {
    return null;
}

pub fn excludeFromFork(_: []u8) void {}

pub fn adviseHugePages(_: usize, _: usize) void {}

pub fn collapseToHugePages(_: usize, _: usize) void {}

pub fn areHugePagesEnabled() bool {
    return false;
}

pub fn readResidency(_: usize, _: usize, _: []u8) bool {
    return false;
}
