// The calls of one pass never overlap, so a later one always finds an earlier one's index.
fn fail(id: u32, fault: u32) {
    if atomicMin(&status.index, call.index) >= call.index {
        atomicMin(&status.fault, id * FAULTS + fault);
    }
}
