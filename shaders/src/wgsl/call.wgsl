struct Call {
    // The dispatch covers `count` particles, or bodies, from `first`.
    first: u32,
    count: u32,
    // Component c of particle i is at c * stride + i.
    stride: u32,
    time_step: f32,
    time: f32,
    // Where the body's numbers start in `bodies`, and the call's in `signals`.
    row: u32,
    signals: u32,
    // The call's position in its submission.
    index: u32,
    // The place in a row of the number that switches the call off for that body, or NONE.
    guard: u32,
    // The workgroups of the body that earlier dispatches covered.
    group: u32,
    // Whether to rebuild neighbour lists however fresh they seem.
    forced: u32,
    // The base-two logarithm of the number of buckets in the grid.
    bucket_bits: u32,
}

var<immediate> call: Call;

// What a pass has found in this submission. Each word starts at NONE.
struct Status {
    // The earliest call with a fault.
    index: atomic<u32>,
    // That call's lowest id * FAULTS + fault.
    fault: atomic<u32>,
    // The complement of the length of the longest neighbour list.
    longest: atomic<u32>,
}

const NONE = 0xffffffffu;
const LANES = 64u;

// A driver may assume that no float is NaN, and drop a comparison that looks for one.
fn finite(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7f800000u) != 0x7f800000u;
}
