// Sorts particles by bucket. Counting down leaves the counts at zero for the next rebuild.
@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= call.count {
        return;
    }
    let i = call.first + id.x;
    let here = position_of(i);
    if somewhere(here) {
        let bucket = bucket_of(cell_of(here));
        let slot = ranges[bucket].y - atomicSub(&counts[bucket], 1u);
        sorted[slot] = vec4(bitcast<vec3u>(here), i);
    }
}
