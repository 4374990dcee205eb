// This invocation's part of each number that the kernel reduces.
var<private> shares: array<f32, SHARES>;
var<workgroup> pool: array<f32, SHARES * LANES>;

fn is_maximum(n: u32) -> bool {
    return ((select(MAXIMA.x, MAXIMA.y, n >= 32u) >> (n % 32u)) & 1u) != 0u;
}

fn identity(n: u32) -> f32 {
    return select(0f, -0x1.fffffep+127f, is_maximum(n));
}

fn combine(n: u32, a: f32, b: f32) -> f32 {
    return select(a + b, max(a, b), is_maximum(n));
}

// Gives lane n the workgroup's total of share n, taken in a fixed order. All lanes must call it.
fn gather(lane: u32) -> f32 {
    pool[$nu * LANES + lane] = shares[$n];
    workgroupBarrier();
    var total = identity(lane);
    if lane < SHARES {
        for (var k = 0u; k < LANES; k++) {
            // Each lane starts at a different bank of shared memory.
            total = combine(lane, total, pool[lane * LANES + (k + lane) % LANES]);
        }
    }
    return total;
}
