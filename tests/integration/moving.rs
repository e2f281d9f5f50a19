//! Moving a running simulation to another back end.

use throng::{Backend, Error, Run, Scenario, Settings, Simulation};

use crate::describe::describe;
use crate::game::{CallTimes, Game, map_for};
use crate::snapshots::eventful;

fn change_back_end(world: &mut Simulation) {
    let other = if world.backend() == Backend::Cpu { Backend::Gpu } else { Backend::Cpu };
    world.move_to(other).unwrap();
    assert_eq!((world.backend(), world.adapter().is_some()), (other, other == Backend::Gpu));
}

#[test]
fn a_run_that_keeps_moving_ends_with_the_results_and_metrics_of_one_that_stays() {
    for name in ["market-day", "castle"] {
        let [stayed, moved] = [false, true].map(|moves| {
            let settings = Settings::default().with_backend(Backend::Cpu);
            let mut run = Run::start(&Scenario::built_in(name).unwrap(), &settings, 0.0).unwrap();
            run.simulation().start_metrics().unwrap();
            for steps in [0, 1, 96, 13, 230, 7, 400, 39, 300] {
                run.step(steps).unwrap();
                moves.then(|| change_back_end(run.simulation()));
            }
            let world = run.simulation();
            (world.state_hash().unwrap(), describe(world), format!("{:?}", world.metrics().unwrap()))
        });
        assert_eq!([stayed.0 == moved.0, stayed.1 == moved.1, stayed.2 == moved.2], [true; 3], "{name}");
    }
}

#[test]
fn a_match_can_move_between_any_two_ticks() {
    let [stayed, moved] = [false, true].map(|moves| {
        let mut world =
            Simulation::new(map_for(400).unwrap(), &Settings::default().with_backend(Backend::Cpu)).unwrap();
        let mut game = Game::new(&mut world, 400, 1).unwrap();
        let tick = |number: u32| {
            (moves && number % 11 < 2).then(|| change_back_end(&mut world));
            game.tick(&mut world, &mut CallTimes::default()).unwrap()
        };
        ((0..260).map(tick).collect::<Vec<_>>(), world.state_hash().unwrap())
    });
    assert_eq!(stayed, moved);
}

#[test]
fn orders_in_the_making_survive_a_move_and_older_checkpoints_are_refused() {
    let [mut stayed, mut moved] = [Backend::Cpu, Backend::Gpu].map(eventful);
    let checkpoint = moved.checkpoint().unwrap();
    (0..2).for_each(|_| change_back_end(&mut moved));
    assert!(matches!(moved.restore(&checkpoint), Err(Error::Invalid(_))));
    [&mut stayed, &mut moved].into_iter().for_each(|world| world.step(60).unwrap());
    assert_eq!(describe(&mut stayed), describe(&mut moved));
}
