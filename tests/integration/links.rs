//! Turnstiles, lifts and teleporters.

use throng::glam::vec2;
use throng::{Activity, Body, FloorRect, Link, Map, Method, OnArrival, Order, Place, STEP_SECONDS, Stance, UnitState};

use crate::floors::{FIELD_METHODS, block, floor_of};
use crate::world::{World, is_in, on_both_back_ends};

fn turnstile(y: i32, rate: f32) -> Link {
    Link::new([28, y, 29, y + 2], [31, y, 32, y + 2]).with_time(1.0).with_rate(rate)
}

/// Two halls with a wall between them, and these links.
fn halls(links: &[Link]) -> Map {
    let mut map = floor_of(60, 30, &[[0, 0, 29, 30], [31, 0, 60, 30]]);
    links.iter().for_each(|&link| _ = map.add_link(link).unwrap());
    map
}

fn eastward(method: Method) -> Order {
    Order::to([50.0, 15.0], 4.0).with_method(method)
}

/// Each boarding with its link and time, and each time of coming out.
#[derive(Default)]
struct Rides {
    last: Vec<Option<u32>>,
    boardings: Vec<(u32, f64)>,
    exits: Vec<f64>,
}

impl Rides {
    fn note(&mut self, time: f64, units: &[UnitState]) {
        self.last.resize(units.len(), None);
        for (last, unit) in self.last.iter_mut().zip(units) {
            match (std::mem::replace(last, unit.link), unit.link) {
                (None, Some(link)) => self.boardings.push((link, time)),
                (Some(_), None) => self.exits.push(time),
                _ => {}
            }
        }
    }

    fn count(&self, link: u32) -> usize {
        self.boardings.iter().filter(|&&(own, _)| own == link).count()
    }
}

#[test]
fn a_link_takes_a_queue_at_its_rate_and_in_its_time() {
    for (method, rate) in FIELD_METHODS.into_iter().flat_map(|method| [0.7, 2.0].map(|rate| (method, rate))) {
        let (mut world, mut rides) = (World::new(&halls(&[turnstile(14, rate)])), Rides::default());
        let plan = world.spawn_and_order(&block([18, 11, 26, 19]), Body::default(), eastward(method));
        let time = world.run_to_end(120.0, |time, units| rides.note(time, units));
        let period = 1.0 / f64::from(rate);
        assert!(
            rides.boardings.windows(2).all(|pair| pair[1].1 - pair[0].1 > period - 1.01 * STEP_SECONDS),
            "{method}"
        );
        let span = rides.boardings[63].1 - rides.boardings[0].1;
        assert!((0.999..1.03).contains(&(span / (63.0 * period))), "{method}: {span} s");
        assert!(
            rides.boardings.iter().zip(&rides.exits).all(|((_, on), off)| (off - on - 1.0).abs() < 1e-6),
            "{method}"
        );
        assert!(
            plan.predicted_duration.is_none_or(|predicted| (time / predicted - 1.0).abs() < 0.1),
            "{time} s, {plan:?}"
        );
    }
}

#[test]
fn a_crowd_divides_over_links_by_their_rates() {
    let (mut world, mut rides) =
        (World::new(&halls(&[turnstile(6, 0.5), turnstile(14, 0.25), turnstile(22, 1.25)])), Rides::default());
    world.spawn_and_order(&block([12, 5, 22, 25]), Body::default(), eastward(Method::Rfg));
    let time = world.run_to_end(125.0, |time, units| rides.note(time, units));
    for (link, expected) in [(0, 50), (1, 25), (2, 125)] {
        assert!(rides.count(link).abs_diff(expected) <= 6, "link {link} took {} in {time} s", rides.count(link));
    }
}

#[test]
fn a_teleporter_is_taken_only_if_that_is_quicker_at_the_units_speed_and_only_one_way() {
    let mut map = floor_of(80, 12, &[[0, 0, 80, 12]]);
    map.add_link(Link::new([6, 1, 10, 5], [70, 1, 74, 5]).with_time(15.0)).unwrap();
    for method in FIELD_METHODS {
        for (speed, [from, to], rides) in
            [(2.0, [3.0, 77.0], true), (8.0, [3.0, 77.0], false), (2.0, [77.0, 3.0], false)]
        {
            for radius in [0.4, 1.0, 1.5] {
                let (mut world, mut has_ridden) = (World::new(&map), false);
                let order = Order::to([to, 8.0], 1.5).with_method(method);
                let body = Body::new(radius, speed).unwrap();
                world.spawn_and_order(&[vec2(from, 8.0)], body, order);
                let route = world.simulation.find_route([from, 8.0], [to, 8.0], body).unwrap().unwrap();
                let time = world.run_to_end(40.0, |_, units| has_ridden |= units[0].link.is_some());
                assert_eq!([has_ridden, route.links == [0]], [rides; 2], "{method}, {speed}, {radius}, {from}");
                assert!((time - f64::from(route.duration)).abs() < 2.0, "{method}: {time} s, {route:?}");
            }
        }
    }
}

#[test]
fn nobody_comes_out_of_a_blocked_exit_and_the_link_backs_up_until_it_is_clear() {
    on_both_back_ends(&halls(&[turnstile(14, 2.0)]), |world| {
        let blockers = world.spawn(&block([31, 14, 32, 16]), Body::default());
        world.simulation.set_stance(&blockers, Stance::Hold).unwrap();
        world.spawn_and_order(&block([22, 13, 26, 17]), Body::default(), eastward(Method::Rfg));
        world.run_for(12.0, |_| ());
        let units = world.simulation.units().unwrap();
        assert_eq!(units.iter().filter(|unit| unit.link.is_some()).count(), 3);
        assert_eq!(world.simulation.units_in_rect([30.0, 0.0], [60.0, 30.0]).unwrap().len(), 2);
        world.simulation.remove(&blockers).unwrap();
        world.run_to_end(35.0, |_, _| ());
    });
}

#[test]
fn routes_go_round_a_link_with_an_end_that_units_block() {
    let map = halls(&[turnstile(14, 2.0), turnstile(24, 2.0)]);
    let ([entrance, exit], holds) = ([[28, 14, 29, 16], [31, 14, 32, 16]], (0, Stance::Hold));
    for (end, (team, stance)) in [(entrance, holds), (exit, holds), (entrance, (1, Stance::default()))] {
        for method in FIELD_METHODS {
            let mut world = World::new(&map);
            let blockers = world.spawn(&block(end), Body::default());
            world.simulation.set_team(&blockers, team).unwrap();
            world.simulation.set_stance(&blockers, stance).unwrap();
            world.spawn_and_order(&block([14, 12, 20, 18]), Body::default(), eastward(method));
            world.run_to_end(60.0, |_, _| ());
        }
    }
}

#[test]
fn a_crowd_turns_to_another_link_once_its_entrance_is_held() {
    for method in FIELD_METHODS {
        on_both_back_ends(&halls(&[turnstile(14, 2.0), turnstile(27, 2.0)]), |world| {
            let blockers = world.spawn(&block([28, 14, 29, 16]), Body::default());
            world.spawn_and_order(&block([14, 10, 16, 14]), Body::default(), eastward(method));
            world.run_for(2.0, |_| ());
            world.simulation.set_stance(&blockers, Stance::Hold).unwrap();
            world.run_to_end(35.0, |_, units| assert!(units.iter().all(|unit| unit.link != Some(0)), "{method}"));
        });
    }
}

#[test]
fn units_at_rest_make_way_for_riders() {
    let map = halls(&[Link::new([27, 14, 29, 16], [31, 14, 33, 16]).with_time(2.0).with_rate(2.0)]);
    on_both_back_ends(&map, |world| {
        let round_the_exit = Order::to([35.0, 15.0], 4.0).with_on_arrival(OnArrival::Stay);
        world.spawn_and_order(&block([16, 10, 26, 20]), Body::default(), round_the_exit);
        world.run_to_end(150.0, |_, _| ());
        world.spawn_and_order(&[vec2(20.0, 15.0)], Body::new(1.4, 2.0).unwrap(), eastward(Method::FlowField));
        world.run_to_end(250.0, |_, _| ());
    });
}

#[test]
fn a_prediction_counts_what_an_exit_can_pass() {
    for side in [1, 2, 3, 5] {
        let mut world = World::new(&halls(&[Link::new([24, 2, 29, 28], [31, 14, 31 + side, 14 + side])]));
        let plan = world.spawn_and_order(&block([12, 5, 22, 25]), Body::default(), eastward(Method::Rfg));
        let time = world.run_to_end(160.0, |_, _| ());
        assert!((time / plan.predicted_duration.unwrap() - 1.0).abs() < 0.15, "{side}: {time} s, {plan:?}");
    }
}

#[test]
fn a_shut_link_is_given_up_and_taken_again_when_it_opens() {
    for method in FIELD_METHODS {
        let map = halls(&[turnstile(14, 1.0), turnstile(26, 1.0).with_open(false)]);
        let (mut world, mut rides) = (World::new(&map), Rides::default());
        world.spawn_and_order(&block([20, 12, 26, 18]), Body::default(), eastward(method));
        world.run_for(8.0, |units| rides.note(0.0, units));
        world.simulation.set_link_open(0, false).unwrap();
        world.run_for(6.0, |units| rides.note(0.0, units));
        let taken = rides.count(0);
        assert!((6..9).contains(&taken) && rides.exits.len() == taken, "{method}: {taken}");
        assert_eq!(world.simulation.progress().unwrap().waiting as usize, 36 - taken, "{method}");
        world.simulation.set_link_open(1, true).unwrap();
        world.run_for(2.0, |units| rides.note(0.0, units));
        world.run_to_end(70.0, |time, units| rides.note(time, units));
        assert_eq!([rides.count(0), rides.count(1)], [taken, 36 - taken], "{method}");
    }
}

#[test]
fn a_lift_with_one_door_on_each_floor_takes_two_crowds_past_each_other() {
    let room = floor_of(24, 24, &[[0, 0, 24, 24]]);
    let (mut map, door) = (room.clone(), |floor| FloorRect::new([0, 10, 2, 13], floor));
    map.add_floor(&room).unwrap();
    for floor in 0..2 {
        map.add_link(Link::new(door(floor), door(1 - floor)).with_time(3.0).with_rate(1.0)).unwrap();
    }
    for method in FIELD_METHODS {
        let mut world = World::new(&map);
        for floor in 0..2 {
            let units = world.spawn_on(floor, &block([4, 8, 10, 16]), Body::default());
            world
                .simulation
                .order(&units, &Order::to(Place::new([20.0, 20.0], 1 - floor), 3.0).with_method(method))
                .unwrap();
        }
        world.run_to_end(70.0, |_, _| ());
    }
}

#[test]
fn a_wide_teleporter_passes_many_units_in_a_step() {
    let mut map = floor_of(60, 120, &[[0, 0, 29, 120], [31, 0, 60, 120]]);
    map.add_link(Link::new([27, 0, 29, 120], [32, 0, 38, 120])).unwrap();
    on_both_back_ends(&map, |world| {
        let order = Order::to_rect([50.0, 0.0], [60.0, 120.0], 0.0).with_method(Method::FlowField);
        world.spawn_and_order(&block([15, 0, 25, 120]), Body::default(), order);
        world.run_to_end(18.0, |_, _| ());
    });
}

#[test]
fn a_rider_can_be_followed_stopped_and_sent_elsewhere() {
    on_both_back_ends(&halls(&[turnstile(14, 1.0).with_time(4.0)]), |world| {
        let units = world.spawn(&[vec2(27.5, 15.0), vec2(22.5, 15.0)], Body::default());
        world.simulation.order(&units[..1], &eastward(Method::Rfg)).unwrap();
        world.simulation.order(&units[1..], &Order::follow(units[0], 2.0)).unwrap();
        world.run_for(1.0, |_| ());
        world.simulation.stop(&units[..1]).unwrap();
        world.run_for(1.0, |units| assert!(units[0].link == Some(0) && is_in([31, 14, 32, 16], units[0].position)));
        world.simulation.order(&units[..1], &Order::to([40.0, 3.0], 1.0).with_on_arrival(OnArrival::Stay)).unwrap();
        world.run_for(18.0, |_| ());
        let units = world.simulation.units().unwrap();
        assert_eq!([units[0].activity, units[1].activity], [Activity::Arrived, Activity::Moving]);
        assert!(units[0].position.distance(units[1].position) < 2.5, "{units:?}");
    });
}

#[test]
fn metrics_count_a_link_as_a_gate() {
    on_both_back_ends(&halls(&[turnstile(14, 2.0).with_open(false)]), |world| {
        world.spawn_and_order(&block([22, 13, 26, 17]), Body::default(), eastward(Method::Rfg));
        world.simulation.start_metrics().unwrap();
        world.simulation.set_link_open(0, true).unwrap();
        world.run_for(1.0, |_| ());
        world.run_to_end(30.0, |_, _| ());
        let metrics = world.simulation.metrics().unwrap();
        let gate = metrics.gates.iter().position(|gate| gate.link == Some(0)).unwrap();
        assert!((metrics.gates[gate].capacity - 2.0).abs() < 1e-3);
        assert_eq!(metrics.crossings.iter().filter(|crossing| crossing.gate == gate as u32).count(), 16);
    });
}
