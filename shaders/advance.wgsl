// Moves every unit: senses its surroundings, steers, and keeps to its contacts.
// It reads the sorted units and writes the others. The twin of cpu/advance.rs.

@group(0) @binding(4) var<storage> outlines: array<u32>;

// Some of a unit's neighbours. Going through only those keeps a workgroup's threads on the same work.
struct Marks {
    // A bit for each of the first 64.
    bits: vec2<u32>,
    // Any others are among the numbers from `next` up to `end`.
    next: u32,
    end: u32,
}

const NO_MARKS = Marks(vec2(0), 64, 0);

fn mark(marks: ptr<function, Marks>, number: u32, is_marked: bool) {
    marks.bits |= select(vec2(0u), vec2(u32(is_marked) << (number & 31)), vec2(number >> 5) == vec2(0, 1));
    marks.end = select(marks.end, number + 1, is_marked);
}

fn has_marks(marks: Marks) -> bool {
    return any(marks.bits != vec2(0)) | (marks.next < marks.end);
}

fn take_mark(marks: ptr<function, Marks>) -> u32 {
    let has = marks.bits != vec2(0);
    let word = select(marks.bits.y, marks.bits.x, has.x);
    let number = select(marks.next, countOneBits(~word & (word - 1)) + select(32u, 0u, has.x), any(has));
    marks.bits &= marks.bits - vec2(u32(has.x), u32(!has.x));
    marks.next += u32(!any(has));
    return number;
}

// The neighbours that pass the cheap test, which never fails one that matters.
fn mark_near(list: Neighbours, own: u32, outline: u32) -> Marks {
    var near = NO_MARKS;
    for (var number = 0u; number < list.ends.z; number++) {
        let index = neighbour(list, number);
        let other = outlines[index];
        let offset = vec2<i32>(vec2((other & 0xfff00000) - (outline & 0xfff00000), ((other >> 8) - (outline >> 8)) << 20)) >> vec2(20);
        let reach = i32((other & 0xff) + (outline & 0xff));
        mark(&near, number, (index != own) & (dot(offset, offset) < reach * reach));
    }
    return near;
}

fn is_close(walker: Walker, body: vec2<i32>, offset: vec2<i32>) -> bool {
    let reach = walker.radius + walker.stride + body.x + body.y;
    return dot(offset, offset) < reach * reach;
}

fn judge(verdict: ptr<function, Verdict>, contact: Contact, step: vec2<i32>, has_slid: bool) {
    if has_slid {
        find_share(verdict, contact, step);
    } else {
        find_deepest(verdict, contact, step);
    }
}

// Puts a move to every contact. The unit's own zero offset allows any move.
fn survey(walker: Walker, list: Neighbours, close: Marks, walls: vec4<i32>, step: vec2<i32>, has_slid: bool) -> Verdict {
    var verdict = ALL_CLEAR;
    var marks = close;
    while has_marks(marks) {
        let index = neighbour(list, take_mark(&marks));
        let offset = within(sorted[index].position - walker.position, FAR);
        let body = unpack(sorted[index].body);
        if is_close(walker, body, offset) {
            judge(&verdict, unit_contact(offset, walker.radius + body.x), step, has_slid);
        }
    }
    for (var y = walls.y; y < walls.w; y++) {
        for (var x = walls.x; x < walls.z; x++) {
            let offset = wall_offset(walker, vec2(x, y));
            if offset.x != NO_WALL.x {
                judge(&verdict, wall_contact(offset, walker.radius), step, has_slid);
            }
        }
    }
    return verdict;
}

@compute @workgroup_size(WORKGROUP)
fn advance(@builtin(global_invocation_id) thread: vec3<u32>) {
    let own = thread_index(thread);
    if own >= counters.listed {
        return;
    }
    var unit = sorted[own];
    if own < counters.present {
        unit = moved(unit, own);
    }
    units[own] = unit;
}

fn moved(old: Unit, own: u32) -> Unit {
    var unit = old;
    let shuffle = shuffle_for(counters.step);
    let walker = walker_of(unit, shuffle);
    let list = neighbours_of(walker.position);
    let pinch = pinch_of(walker.position);
    var senses = NOTHING_SENSED;
    var near = mark_near(list, own, outline_of(unit));
    var close = NO_MARKS;
    while has_marks(near) {
        let number = take_mark(&near);
        let other = walker_of(sorted[neighbour(list, number)], shuffle);
        // Far cells share buckets, so the offset is clamped before it is squared.
        let offset = within(other.position - walker.position, FAR);
        let gap = root(dot(offset, offset)) - walker.radius - other.radius;
        let is_other = other.id != walker.id;
        if is_other & (gap < SIGHT) & !all((offset - pinch) * pinch > vec2(0)) {
            notice_unit(&senses, walker, other, offset, gap);
        }
        mark(&close, number, is_other & (gap < walker.stride + other.stride));
    }
    let walls = wall_window(walker);
    for (var y = walls.y; y < walls.w; y++) {
        for (var x = walls.x; x < walls.z; x++) {
            let offset = wall_offset(walker, vec2(x, y));
            if offset.x != NO_WALL.x {
                notice_wall(&senses, walker, offset, root(dot(offset, offset)));
            }
        }
    }

    let noise = noise_for(params.seed, unit.id, counters.step);
    let wish = steer(senses, walker, noise);
    let verdict = survey(walker, list, close, walls, wish, false);
    var step = cap(slide(verdict, wish), walker.stride);
    // A wish that runs into nothing needs no second look.
    if verdict.depth > 0 || any(step != wish) {
        step = shorten(survey(walker, list, close, walls, step, true), step);
    }

    unit.position += step;
    unit.velocity = pack(step);
    unit.status = (unit.status & ((1 << TEMPER_SHIFT) - 1)) | (temper_after(senses, walker, step, noise) << TEMPER_SHIFT);
    unit.status |= select(0, HAS_HALTED, has_halted(senses, walker, step, noise));
    return unit;
}
