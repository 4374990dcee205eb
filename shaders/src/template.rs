//! The WGSL around a kernel, and that of the primitives.
//!
//! A shader is [`CALL`], then its constants and buffers, then some of the other pieces.

/// The invocations in a workgroup, as [`CALL`] has it.
pub const LANES: u32 = 64;
/// The buckets that one workgroup of [`SCAN`] covers.
pub const SCAN_BLOCK: u32 = 16 * LANES;

/// The push constants, and what else every shader has.
pub const CALL: &str = include_str!("wgsl/call.wgsl");
/// `due(row)`: whether a call applies to a body.
pub const GUARD: &str = include_str!("wgsl/guard.wgsl");
/// `fail(id, fault)`: keeps a pass's first fault.
pub const FAIL: &str = include_str!("wgsl/fail.wgsl");
/// Cells, and the hash that gives their buckets.
pub const GRID: &str = include_str!("wgsl/grid.wgsl");
/// The entry point that decides whether to rebuild neighbour lists.
pub const DECIDE: &str = include_str!("wgsl/decide.wgsl");
/// The entry point that counts the particles of each bucket.
pub const COUNT: &str = include_str!("wgsl/count.wgsl");
/// The entry point that turns counts into ranges.
pub const SCAN: &str = include_str!("wgsl/scan.wgsl");
/// The entry point that sorts particles into those ranges.
pub const SCATTER: &str = include_str!("wgsl/scatter.wgsl");
/// The entry point that lists each particle's neighbours.
pub const LIST: &str = include_str!("wgsl/list.wgsl");

const KERNEL: &str = include_str!("wgsl/kernel.wgsl");
const GATHER: &str = include_str!("wgsl/gather.wgsl");
const REDUCE: &str = include_str!("wgsl/reduce.wgsl");
const FINISH: &str = include_str!("wgsl/finish.wgsl");

/// The entry point around a kernel's `statements`, which reduce `shares` numbers. `row` is the
/// expression for where the body's numbers start.
pub fn kernel(statements: &str, row: &str, shares: usize) -> String {
    let (reduce, gather) = if shares == 0 { ("", "") } else { (REDUCE, GATHER) };
    unroll(format!("{reduce}\n{KERNEL}").trim_start(), shares)
        .replace("$row", row)
        .replace("$gather\n", gather)
        .replace("$kernel\n", statements)
}

/// The entry point that finishes a body's reduction of `shares` numbers.
pub fn finish(shares: usize) -> String {
    unroll(&format!("{REDUCE}\n{FINISH}"), shares)
}

/// Writes each line that has `$n` once for every n. With constant indices, drivers keep an array
/// in registers.
fn unroll(text: &str, count: usize) -> String {
    let copies = |line: &str| if line.contains("$n") { count } else { 1 };
    text.split_inclusive('\n')
        .flat_map(|line| (0..copies(line)).map(|n| line.replace("$n", &n.to_string())))
        .collect()
}
