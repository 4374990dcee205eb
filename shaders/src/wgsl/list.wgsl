// Lists the particles within REACH of each, in rising order of id, so that a sum over them does
// not depend on the order of atomics or on the grid.
//
// lavapipe silently ends a shader's loops after 65,535 iterations in all. So the sort is a heap
// sort, and a list counts only if the loops that made it are seen to have finished.

var<private> local: u32;

fn entry(k: u32) -> u32 {
    return (k + 1u) * call.count + local;
}

fn swap(a: u32, b: u32) {
    let kept = neighbours[entry(a)];
    neighbours[entry(a)] = neighbours[entry(b)];
    neighbours[entry(b)] = kept;
}

fn sift(root: u32, end: u32) {
    var parent = root;
    while 2u * parent + 1u < end {
        let left = 2u * parent + 1u;
        let right = min(left + 1u, end - 1u);
        let child = select(left, right, neighbours[entry(right)] > neighbours[entry(left)]);
        if neighbours[entry(parent)] > neighbours[entry(child)] {
            break;
        }
        swap(parent, child);
        parent = child;
    }
}

// Returns whether the list ended up in order.
fn sort(count: u32) -> bool {
    for (var root = count / 2u; root > 0u; root--) {
        sift(root - 1u, count);
    }
    for (var end = count; end > 1u; end--) {
        swap(0u, end - 1u);
        sift(0u, end - 1u);
    }
    var rising = 1u;
    for (var k = 1u; k < count; k++) {
        rising += u32(neighbours[entry(k - 1u)] < neighbours[entry(k)]);
    }
    return rising >= count;
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= call.count {
        return;
    }
    local = id.x;
    let i = call.first + local;
    let here = position_of(i);
    if !somewhere(here) {
        neighbours[local] = 0u;
        return;
    }
    let capacity = arrayLength(&neighbours) / call.count - 1u;
    let low = cell_of(here - REACH);
    let span = cell_of(here + REACH) - low + 1;
    let cells = span.x * span.y * span.z;
    var count = 0u;
    var finished = 0;
    for (var n = 0; n < cells && count <= MAX_NEIGHBOURS; n++) {
        let cell = low + vec3(n % span.x, n / span.x % span.y, n / (span.x * span.y));
        let range = ranges[bucket_of(cell)];
        var slot = range.x;
        for (; slot < range.y && count <= MAX_NEIGHBOURS; slot++) {
            let other = sorted[slot];
            let there = bitcast<vec3f>(other.xyz);
            let offset = there - here;
            // Cells share buckets, so without the last test a neighbour could be found twice.
            if dot(offset, offset) < REACH * REACH && other.w != i && all(cell_of(there) == cell) {
                if count < capacity {
                    neighbours[entry(count)] = other.w;
                }
                count++;
            }
        }
        finished += i32(slot == range.y);
    }
    let kept = min(count, capacity);
    neighbours[local] = kept;
    atomicMin(&status.longest, ~count);
    if !sort(kept) || count > capacity || finished != cells {
        fail(i, 0u);
    }
}
