@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let local = group.x * LANES + lane;
    let i = call.first + local;
    let row = $row;
    shares[$n] = identity($nu);
    if local < call.count && due(row) {
        var fault = NONE;
$kernel
        if fault != NONE {
            fail(i, fault);
        }
    }
$gather
}
