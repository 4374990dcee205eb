fn position_of(i: u32) -> vec3f {
    return vec3(position[i], position[call.stride + i], position[2u * call.stride + i]);
}

// A particle that is nowhere has already been reported. It stays out of the grid.
fn somewhere(place: vec3f) -> bool {
    return finite(place.x) & finite(place.y) & finite(place.z);
}

fn cell_of(place: vec3f) -> vec3i {
    return vec3i(clamp(floor(place * CELLS_PER_METRE), vec3(-1e9f), vec3(1e9f)));
}

// The high bits of the hash are the well mixed ones.
fn bucket_of(cell: vec3i) -> u32 {
    let mixed = bitcast<vec3u>(cell) * vec3(0x8da6b343u, 0xd8163841u, 0xcb1ab31fu);
    return (mixed.x + mixed.y + mixed.z) >> (32u - call.bucket_bits);
}
