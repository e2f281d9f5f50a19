// Moves every unit: senses its surroundings, steers, and keeps to its contacts.
// It reads the sorted units and writes the others. The twin of cpu/advance.rs.

// The neighbours that a unit could touch in this step, so that the two collision passes read only those.
struct Close {
    // A bit for each of the first 32.
    marks: u32,
    // The number after the last of any others.
    end: u32,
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
fn survey(walker: Walker, list: Neighbours, close: Close, walls: vec4<i32>, step: vec2<i32>, has_slid: bool) -> Verdict {
    var verdict = ALL_CLEAR;
    var marks = close.marks;
    var unmarked = 32u;
    while marks != 0 || unmarked < close.end {
        let index = neighbour(list, select(unmarked, firstTrailingBit(marks), marks != 0));
        unmarked += u32(marks == 0);
        marks &= marks - 1;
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
    if own >= counters.present {
        units[own] = unit;
        return;
    }

    let shuffle = shuffle_for(counters.step);
    let walker = walker_of(unit, shuffle);
    let list = neighbours_of(walker.position);
    let pinch = pinch_of(walker.position);
    var senses = NOTHING_SENSED;
    var close = Close(0, 0);
    for (var number = 0u; number < list.ends.z; number++) {
        let index = neighbour(list, number);
        // Far cells share buckets, so the offset is clamped before it is squared.
        let offset = within(sorted[index].position - walker.position, FAR);
        let body = unpack(sorted[index].body);
        let touching = walker.radius + body.x;
        let is_hidden = all((offset - pinch) * pinch > vec2(0));
        if index != own && !is_hidden && dot(offset, offset) < (touching + SIGHT) * (touching + SIGHT) {
            notice_unit(&senses, walker, walker_of(sorted[index], shuffle), offset, root(dot(offset, offset)) - touching);
        }
        if index != own && is_close(walker, body, offset) {
            close = Close(close.marks | (u32(number < 32) << (number & 31)), number + 1);
        }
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
    let slid = cap(slide(survey(walker, list, close, walls, wish, false), wish), walker.stride);
    let step = shorten(survey(walker, list, close, walls, slid, true), slid);

    unit.position += step;
    unit.velocity = pack(step);
    unit.status = (unit.status & ((1 << TEMPER_SHIFT) - 1)) | (temper_after(senses, walker, step, noise) << TEMPER_SHIFT);
    unit.status |= select(0, HAS_HALTED, has_halted(senses, walker, step, noise));
    units[own] = unit;
}
