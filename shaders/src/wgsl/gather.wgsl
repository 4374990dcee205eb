    let total = gather(lane);
    if lane < SHARES {
        partials[(call.group + group.x) * SHARES + lane] = total;
    }
