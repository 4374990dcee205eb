// Turns counts into ranges of the sorted particles. Buckets may lie in any order, so each lane
// scans a few and claims room for them with one atomic: the whole scan is a single dispatch.
@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let first = group.x * SCAN_BLOCK + lane;
    var total = 0u;
    for (var bucket = first; bucket < first + SCAN_BLOCK; bucket += LANES) {
        total += atomicLoad(&counts[bucket]);
    }
    var start = atomicAdd(&counts[1u << call.bucket_bits], total);
    for (var bucket = first; bucket < first + SCAN_BLOCK; bucket += LANES) {
        let end = start + atomicLoad(&counts[bucket]);
        ranges[bucket] = vec2(start, end);
        start = end;
    }
}
