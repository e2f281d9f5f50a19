// Steering: the move that a unit would like to make. The twin of cpu/steer.rs, which documents the
// senses; docs/unit-model.md explains the rules.

struct Senses {
    push: vec2<i32>,
    sidestep: i32,
    drift: vec2<i32>,
    room: i32,
    least_gap: i32,
    leader_gap: i32,
    caught_temper: i32,
    meets_settled: bool,
    feels_wall: bool,
}

const NOTHING_SENSED = Senses(vec2(0), 0, vec2(0), SIGHT, SIGHT, SIGHT, 0, false, false);

// Turned a quarter to the right, as seen with y down.
fn right(vector: vec2<i32>) -> vec2<i32> {
    return vec2(-vector.y, vector.x);
}

fn notice_unit(senses: ptr<function, Senses>, walker: Walker, other: Walker, offset: vec2<i32>, gap: i32) {
    let touching = walker.radius + other.radius;
    let ahead = dot(offset, walker.heading);
    let aside = dot(offset, right(walker.heading)) >> HEADING_BITS;

    // Who gives way. Rivals go by precedence; others by who is behind along their two headings.
    let agreement = dot(walker.heading, other.heading);
    let is_opposed = agreement < OPPOSED;
    let is_comrade = other.order == walker.order;
    let both_move = walker.is_moving & other.is_moving;
    let is_rival = both_move & select((agreement < CROSSING), is_opposed & (other.leg != walker.leg), is_comrade);
    // Near its goal, a unit queues behind comrades at rest and does not push through them.
    let has_arrived = is_comrade & walker.may_settle & other.has_arrived;
    let is_settled = has_arrived & !other.is_moving;
    senses.meets_settled |= has_arrived & (gap < SETTLED_GAP);
    let is_along = (both_move & !is_rival & !is_opposed) | is_settled;
    let outranks = select((other.order < walker.order), (other.leg < walker.leg), is_comrade);
    let leads = ahead + dot(offset, other.heading) + i32(other.id < walker.id) > 0;
    let gives_way = (other.is_moving & select(leads, outranks, is_rival)) | is_settled;

    // Separation. A stuck unit stops feeling those that give way to it, and they feel it double.
    let their_urgency = select(0, min(other.stuck, URGENT), gives_way);
    let own_urgency = select(min(walker.stuck, URGENT), 0, gives_way);
    let soft = min(short_of(gap, ROOMY_GAP), ONE);
    let stiff = min(short_of(gap, TIGHT_GAP), ONE / 4);
    let strength = (((soft * soft) >> 13) + stiff * 3) >> 3;
    senses.push -= shrink(offset * ((strength * (URGENT + their_urgency - own_urgency)) >> URGENT_BITS), FRACTION_BITS);
    senses.least_gap = min(senses.least_gap, gap);

    // Braking. One off to the side leaves more room, unless it is stuck.
    let clearing = short_of(touching >> 1, abs(aside));
    let room = gap + ((clearing * (URGENT - their_urgency)) >> (URGENT_BITS - 1));
    let follows = (ahead > 0) & is_along & gives_way;
    senses.room = min(senses.room, select(SIGHT, room, follows | (their_urgency > URGENT / 2)));
    senses.leader_gap = min(senses.leader_gap, select(SIGHT, gap, gives_way & !is_rival));

    // Side-stepping: round one that it follows too closely, and keeping right of the oncoming.
    let dodge = (select(0, min(short_of(room, DODGE_ROOM), ONE), follows) * DODGE_SHARE) >> SHARE_BITS;
    let is_in_way = (ahead > 0) & !is_along & (abs(aside) < touching + TIGHT_GAP);
    let urge = select(0, min(short_of(gap, SIGHT), SIGHT) >> 3, is_in_way);
    let is_well_right = aside > touching - (touching >> 2);
    senses.sidestep += select(urge, -urge, is_well_right) - shrink(vec2(dodge * clamp(aside, -ONE / 8, ONE / 8)), 9).x;

    senses.drift += select(vec2(0), other.velocity - walker.velocity, is_along);

    // Temper passes back through a jam, and a stuck rival turns it into a retreat.
    let routs = (other.stuck > URGENT / 4) & !other.retreats;
    let rout = select(0, min(other.stuck + ROUT_BOOST, MAX_STUCK) * 2 + 1, routs);
    let temper = select((other.stuck - TEMPER_FADE) * 2 + i32(other.retreats), rout, is_rival);
    let is_pressed = gives_way & (other.stuck > 0) & (gap < select(STANDING_GAP, RETREAT_GAP, other.retreats));
    senses.caught_temper = max(senses.caught_temper, select(0, temper, is_pressed));
}

fn notice_wall(senses: ptr<function, Senses>, walker: Walker, offset: vec2<i32>, distance: i32) {
    let strength = short_of(distance - walker.radius, WALL_SIGHT) >> 4;
    senses.feels_wall = true;
    senses.push -= shrink(offset * over(strength << FRACTION_BITS, max(distance, ONE / 16)), FRACTION_BITS);
}

// Shuffles the orders' precedence anew for each turn, so that crowds that it has locked come free.
fn shuffle_for(step: u32) -> u32 {
    return (((step / TURN_STEPS) * 0x9e3779b9) >> 16) & ORDER_MASK;
}

// Random bits for a unit, which hold for eight steps so that a jiggle gets somewhere.
fn noise_for(seed: u32, id: u32, step: u32) -> i32 {
    return i32(scramble((id * 0x9e3779b9) ^ (((step + id) >> 3) * 0x85ebca6b) ^ seed));
}

// The move that the unit wishes to make.
fn steer(senses: Senses, walker: Walker, noise: i32) -> vec2<i32> {
    let pace = min(walker.stride, WALKING_STRIDE);

    let crawl = ((senses.room - STANDING_GAP) * ROOM_SHARE) >> SHARE_BITS;
    let run = walker.stride - short_of(senses.room, SIGHT);
    let top = select(walker.stride, pace, walker.stuck > URGENT / 4);
    // A retreat bears right, to leave a lane. At a wall it goes straight back, or it would wedge in a corner.
    let bears_right = walker.retreats & !senses.feels_wall;
    let speed = select(min(max(max(crawl, run), 0), top), -(pace >> u32(bears_right)), walker.retreats);
    let seek = shrink(walker.heading * speed, HEADING_BITS);

    let rightward = select(clamp(senses.sidestep, -SHARE_ONE, SHARE_ONE), select(0, SHARE_ONE, bears_right), walker.retreats);
    let sidestep = shrink(right(walker.heading) * rightward, HEADING_BITS);
    let is_jammed = (walker.stuck > JIGGLE_AFTER) & !walker.retreats;
    // A ring of units that all give way has no head to get stuck, so a waiting one stirs now and then.
    let stirs = walker.is_moving & all(walker.velocity == vec2(0)) & ((noise >> 22) == 0);
    let is_stacked = senses.least_gap + (walker.radius >> 2) < 0;
    let jiggle = select(vec2(0), vec2<i32>(vec2(u32(noise)) << vec2(24, 16)) >> vec2(23), is_jammed | stirs | is_stacked);
    let push = shrink((within(senses.push, 4 * SHARE_ONE) + sidestep + jiggle) * pace, SHARE_BITS);

    let wish = cap(seek + push + shrink(within(senses.drift, FAR), ALIGNMENT_BITS), walker.stride);
    let calm = (pace * CALM_SHARE) >> SHARE_BITS;
    let felt = select(wish, vec2(0), dot(wish, wish) < calm * calm);
    return shrink(walker.velocity * INERTIA_SHARE + felt * (SHARE_ONE - INERTIA_SHARE), SHARE_BITS);
}

// Whether the unit stops here for good. It first gets some time to find a way round.
fn has_halted(senses: Senses, walker: Walker, step: vec2<i32>, noise: i32) -> bool {
    let slow = min(walker.stride, WALKING_STRIDE) >> 2;
    // One that keeps moving stops too, only later, or it could circle a lone comrade for good.
    return senses.meets_settled & (select(noise >> 27, noise >> 29, dot(step, step) < slow * slow) == 0);
}

// The unit's temper after making `step`. Only the head of a jam gets stuck by itself.
fn temper_after(senses: Senses, walker: Walker, step: vec2<i32>, noise: i32) -> u32 {
    let slow = min(walker.stride, WALKING_STRIDE) << (HEADING_BITS - 3);
    let progress = dot(step, walker.heading);
    let is_stuck = (progress < slow) & !walker.retreats & (senses.leader_gap > TIGHT_GAP);
    // A step back outweighs one forward, or rocking on the spot would pass for progress.
    let growth = select(1, 4, progress < -slow);
    let stuck = clamp(walker.stuck + select(-2, growth, is_stuck), 0, MAX_STUCK);
    // When asserting itself has failed for long, as against a rival with its back to a wall, it backs off.
    let gives_up = is_stuck & (walker.stuck == MAX_STUCK) & ((noise >> 28) == 0);
    let temper = max(stuck * 2 + i32(gives_up | (walker.retreats & (stuck > 0))), senses.caught_temper);
    return select(0, u32(temper), walker.is_moving);
}

