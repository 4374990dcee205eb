fn due(row: u32) -> bool {
    return call.guard == NONE || bodies[row + call.guard] == 0f;
}
