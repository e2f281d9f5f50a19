// Random numbers, made by hashing so that they do not depend on the order of threads.
// The twin of src/backend/cpu/random.rs.

#import constants

// Scrambles a word, so that every bit of the result depends on every bit of the word.
fn scramble(word: u32) -> u32 {
    var bits = (word ^ (word >> SCRAMBLE_OUTER_SHIFT)) * SCRAMBLE_FIRST_FACTOR;
    bits = (bits ^ (bits >> SCRAMBLE_INNER_SHIFT)) * SCRAMBLE_SECOND_FACTOR;
    return bits ^ (bits >> SCRAMBLE_OUTER_SHIFT);
}

// A hash of a unit's id. No two units have the same, and none has 0.
fn unit_key(id: u32) -> u32 {
    return scramble(id + 1);
}

// The bits to XOR with an order's number to get its precedence. They change every PRECEDENCE_STEPS, which frees two
// crowds when the one that must give way has nowhere to go.
fn precedence_shuffle(step: u32) -> u32 {
    return (((step / PRECEDENCE_STEPS) * GOLDEN_RATIO) >> (32 - ORDER_BITS)) & ORDER_MASK;
}

// Random bits for a unit. They stay the same for a few steps, so that a jiggle moves the unit some distance.
fn unit_noise(seed: u32, id: u32, step: u32) -> i32 {
    return i32(scramble((id * GOLDEN_RATIO) ^ (((step + id) >> NOISE_HOLD_BITS) * NOISE_STEP_FACTOR) ^ seed));
}

// The top `count` bits of the noise, as a signed number. It is zero with a chance of one in 2^count.
fn top_bits(noise: i32, count: u32) -> i32 {
    return noise >> (32 - count);
}
