// Gives each dispatch of a rebuild its workgroups (kept in w) if the lists are stale, or else none.
@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    var stale = call.forced != 0u;
    var drifts = DRIFTS;
    for (var body = 0u; body < BODIES; body++) {
        stale |= bodies[drifts[body]] > DRIFT_LIMIT;
    }
    for (var entry = lane; entry < arrayLength(&launches); entry += LANES) {
        launches[entry].x = select(0u, launches[entry].w, stale);
    }
}
