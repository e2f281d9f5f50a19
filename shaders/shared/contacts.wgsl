// Tests a unit's move against all that it could touch. Part of the twin of src/backend/cpu/collide.rs.

#import across
#import broad_phase
#import collide
#import hash_search
#import math
#import neighbours
#import records
#import unpacked_unit
#import walls

// What a unit could touch in this step. It has a bit for each entry of the unit's list that is a contact. The entry for
// one of the unit's own size has become the packed offset, so that it need not be read again.
alias Contacts = u32;

// The bits for contacts of another size start here.
const OTHER_SIZE_SHIFT: u32 = LIST_LENGTH;
// This stands for more neighbours than one list holds. They are then searched again for each test.
const MANY_CONTACTS: Contacts = 0xffffffff;

fn add_contact(contacts: ptr<function, Contacts>, place: u32, slot: u32, offset: vec2<i32>, has_own_size: bool) {
    if has_own_size {
        set_entry(place, slot, pack(offset));
    }
    *contacts |= 1u << (slot + select(OTHER_SIZE_SHIFT, 0, has_own_size));
}

// The contact with the neighbour in an entry. If they cannot touch it has a zero offset, which allows any velocity.
fn contact_with(unit: PackedUnit, entry: u32) -> Contact {
    let offset = offset_to(unit, entry);
    let bodies = unpack(unit.body + sorted[place_of(entry)].body);
    return unit_contact(offset * i32(is_shorter(offset, bodies.x + bodies.y)), bodies.x);
}

fn test_contact(found: ptr<function, Collisions>, contact: Contact, velocity: u32, has_slid: bool) {
    if has_slid {
        find_share(found, contact, unpack(velocity));
    } else {
        find_deepest(found, contact, unpack(velocity));
    }
}

// Tests a packed velocity against every contact.
fn test_contacts(unit: PackedUnit, contacts: Contacts, walls: u32, velocity: u32, has_slid: bool) -> Collisions {
    var found = NO_COLLISIONS;
    if contacts == MANY_CONTACTS {
        for (var part = 0u; part != NO_MORE_PARTS;) {
            let run = run_on_floors(unit, part);
            let key = key_for(unit, keys[unit.place], part);
            for (var place = run.start; place < run.end; place++) {
                if may_interact(key, keys[place]) {
                    test_contact(&found, contact_with(unit, entry_for(place, part)), velocity, has_slid);
                }
            }
            part = run.next_part;
        }
    }
    for (var left = select(contacts, 0, contacts == MANY_CONTACTS); left != 0; left &= left - 1) {
        let entry = entry_at(unit.place, lowest_bit(left) % LIST_LENGTH);
        var contact = unit_contact(unpack(entry), 2 * unpack(unit.body).x);
        if lowest_bit(left) >= OTHER_SIZE_SHIFT {
            contact = contact_with(unit, entry);
        }
        test_contact(&found, contact, velocity, has_slid);
    }
    if walls != NO_WALLS {
        var tile = first_near_tile(unit.position, unit.body);
        for (; tile != END_OF_NEAR_TILES; tile = next_near_tile(unit.position, unit.body, tile)) {
            let offset = wall_offset(unit.position, unit.body, walls, unpack(tile));
            if offset.x != NO_WALL.x {
                test_contact(&found, wall_contact(offset, unpack(unit.body).x), velocity, has_slid);
            }
        }
    }
    return found;
}

// Slides and then shortens the `desired` velocity, so that every contact allows it. `walls` says which map has the
// unit's walls, or is NO_WALLS if none is near.
fn resolve(unit: PackedUnit, contacts: Contacts, walls: u32, desired: u32) -> vec2<i32> {
    let found = test_contacts(unit, contacts, walls, desired, false);
    let max_step = unpack(unit.body).y;
    // A desired velocity that hits nothing and is not too long needs no second test.
    if found.depth == 0 && dot(unpack(desired), unpack(desired)) <= max_step * max_step {
        return unpack(desired);
    }
    let velocity = pack(clamp_length(slide(found, unpack(desired)), max_step));
    return shorten(test_contacts(unit, contacts, walls, velocity, true), unpack(velocity));
}
