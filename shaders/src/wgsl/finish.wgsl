// One workgroup combines the totals of a body's `call.count` workgroups.
@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    // Read before the barrier, since the guard may be one of the results.
    let wanted = due(call.row);
    shares[$n] = identity($nu);
    for (var group = lane; group < call.count; group += LANES) {
        shares[$n] = combine($nu, shares[$n], partials[group * SHARES + $nu]);
    }
    storageBarrier();
    let total = gather(lane);
    if lane < SHARES && wanted {
        var places = PLACES;
        bodies[call.row + places[lane]] = total;
    }
}
