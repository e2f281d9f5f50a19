// Integer arithmetic that gives the same result on every device. The CPU has these in src/backend/cpu/lanes.rs.

#import constants

// A whole number next to a value under 2^22. Adding 1.5 × 2^23 leaves it in the float's low bits. That is quicker than
// a conversion, which WGSL makes clamp the value first.
fn near_integer(value: f32) -> i32 {
    return bitcast<i32>(value + 0x1.8p23f) - bitcast<i32>(0x1.8p23f);
}

// The square root, rounded down, of a value under 2^31. The float result is within one of it on any device, and is
// then corrected.
fn isqrt(value: i32) -> i32 {
    let guess = near_integer(sqrt(f32(value)));
    let rest = i32(u32(value) - u32(guess) * u32(guess));
    return guess - i32(rest < 0) + i32(rest > 2 * guess);
}

// The quotient, rounded down, of a value from 0 to 2^30. GPUs have no integer divider, so this corrects a float
// quotient. The quotient must be under 2^20, so that the float is within one of it on any device.
fn div(value: i32, divisor: i32) -> i32 {
    let guess = near_integer(f32(value) / f32(divisor));
    let rest = value - guess * divisor;
    return guess - i32(rest < 0) + i32(rest >= divisor);
}

// Divides by 2^bits, rounding toward zero so that no direction is favoured.
fn div_pow2(value: vec2<i32>, bits: u32) -> vec2<i32> {
    return (value + ((value >> vec2(31)) & vec2((1 << bits) - 1))) >> vec2(bits);
}

// How far a value is below a limit, or zero if it is not below it.
fn short_of(value: i32, limit: i32) -> i32 {
    return max(limit - value, 0);
}

// Clamps each axis to the range from -limit to limit.
fn clamp_axes(value: vec2<i32>, limit: i32) -> vec2<i32> {
    return clamp(value, vec2(-limit), vec2(limit));
}

// The length of the longer axis.
fn span_of(vector: vec2<i32>) -> i32 {
    return max(abs(vector.x), abs(vector.y));
}

// Turns a vector a quarter turn to the right, as seen with y down.
fn right(vector: vec2<i32>) -> vec2<i32> {
    return vec2(-vector.y, vector.x);
}

// The number of the lowest bit that is set.
fn lowest_bit(word: u32) -> u32 {
    return countOneBits(~word & (word - 1));
}

// How many low bits to drop from a value, which is not negative, before it can be squared safely.
fn excess_bits(value: i32) -> u32 {
    return 32 - SQUARABLE_BITS - min(countLeadingZeros(u32(value)), 32 - SQUARABLE_BITS);
}
