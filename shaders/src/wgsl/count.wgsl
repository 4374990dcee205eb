// Counts the particles of each bucket, and notes where they were.
@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= call.count {
        return;
    }
    if id.x == 0u {
        // The word after the last bucket is the scan's running total.
        atomicStore(&counts[1u << call.bucket_bits], 0u);
    }
    let i = call.first + id.x;
    let here = position_of(i);
    listed[i] = here.x;
    listed[call.stride + i] = here.y;
    listed[2u * call.stride + i] = here.z;
    if somewhere(here) {
        atomicAdd(&counts[bucket_of(cell_of(here))], 1u);
    }
}
