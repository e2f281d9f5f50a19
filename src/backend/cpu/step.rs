//! The stages of a step, each split into tasks for the threads.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::adjust::{GuideInput, TaskOutput, track};
use super::advance::{Advanced, Lists, advance};
use super::lanes::Lanes;
use super::simd::with_lanes;
use super::step_input::StepInput;
use super::tasks::{UNITS_PER_TASK, min_tasks};
use super::{CpuEngine, divide, has_costs, links};
use crate::backend::Stage;
use crate::backend::records::{Home, Unit};

/// The stages that one pass over the tasks runs. Together they find a task's units still in the cache.
#[derive(Clone, Copy)]
struct Pass {
    advances: bool,
    guides: bool,
}

impl CpuEngine {
    pub(super) fn run_stages(&mut self, mut stages: &[Stage]) {
        while let Some(stage) = stages.split_off_first() {
            match stage {
                Stage::Hash => self.hash.sort(self.simd.0, &self.units, &self.params, &mut self.counters),
                Stage::Advance => {
                    // A meter has to see the units between the two stages.
                    let guides = self.meter.is_none() && stages.first() == Some(&Stage::Guide);
                    stages = &stages[usize::from(guides)..];
                    self.run_pass(Pass { advances: true, guides });
                }
                Stage::Guide => self.run_pass(Pass { advances: false, guides: true }),
                Stage::Divide => {
                    divide::divide(&mut self.guidance.sections, &mut self.guidance.trackers, &mut self.counters)
                }
            }
        }
    }

    fn run_pass(&mut self, pass: Pass) {
        let has_costs = *self.has_costs.get_or_insert_with(|| has_costs(&self.tiles.words));
        let Self { hash, guidance, params, counters, homes, cells, units, .. } = self;
        let (tiles, level, orders, traits) = (self.tiles.tiles(), self.simd.0, &guidance.orders, &guidance.traits);
        let input = StepInput { hash, tiles, orders, traits, params, counters, has_costs };
        let guide = GuideInput { guidance, tiles, cells, homes, step: counters.step + 1 };

        let (present, off_map) = units[..hash.len()].split_at_mut(counters.present as usize);
        let (count, mut riders) = (present.len(), TaskOutput::default());
        let (is_quiet, outputs) = with_lanes!(level, zero => run_tasks(zero, (input, guide), pass, present));
        if pass.advances {
            (count..).zip(off_map.iter_mut()).for_each(|(place, unit)| *unit = hash.sorted.unit(place));
            self.index.clear();
            (self.rewritten, self.may_have_leapt) = (Some(BTreeSet::new()), tiles.features.has_connections());
            self.meter.iter_mut().for_each(|meter| meter.measure(input, units));
        }
        let mut has_urged = false;
        if pass.guides {
            let end = count + counters.riding as usize;
            riders.counts.extend(units[count..end].iter().filter_map(|unit| track(guide, unit)));
            has_urged = !tiles.features.links.is_empty()
                && links::ride(input, &mut units[..end], &mut self.link_states, &mut self.claims);
        }
        hash.is_quiet = if has_urged { Vec::new() } else { is_quiet };
        outputs.into_iter().flatten().map(|output| *output).chain([riders]).for_each(|output| self.apply(output));
    }

    fn apply(&mut self, output: TaskOutput) {
        let Self { guidance, homes, counters, log, .. } = self;
        log.extend(output.arrivals);
        counters.soft_repaths = counters.soft_repaths.wrapping_add(output.soft_repaths);
        counters.obstacle_changes = counters.obstacle_changes.wrapping_add(output.obstacle_changes);
        for section in output.sections {
            guidance.sections[section as usize].taken += 1;
        }
        for (id, home) in output.homes {
            homes.resize(homes.len().max(id as usize + 1), Home::default());
            homes[id as usize] = home;
        }
        for (tracker, counts) in output.counts {
            let sums = &mut guidance.trackers[tracker as usize].next;
            sums.offsets = [0, 1].map(|axis| sums.offsets[axis].wrapping_add(counts.offsets[axis]));
            (sums.members, sums.lag) = (sums.members + counts.members, Ord::max(sums.lag, counts.lag));
        }
    }
}

/// For each task, whether it is quiet afterwards, and its output if it has any.
fn run_tasks<L: Lanes>(
    zero: L,
    inputs: (StepInput, GuideInput),
    pass: Pass,
    units: &mut [Unit],
) -> (Vec<bool>, Vec<Option<Box<TaskOutput>>>) {
    let min_tasks = min_tasks(units.len());
    let tasks = units.par_chunks_mut(UNITS_PER_TASK).enumerate().with_min_len(min_tasks);
    tasks.map_init(Lists::new, |lists, (task, units)| run_task(zero, lists, inputs, pass, task, units)).unzip()
}

fn run_task<L: Lanes>(
    zero: L,
    lists: &mut Lists<L>,
    (input, guide): (StepInput, GuideInput),
    pass: Pass,
    task: usize,
    units: &mut [Unit],
) -> (bool, Option<Box<TaskOutput>>) {
    let (first, mut output) = (task * UNITS_PER_TASK, TaskOutput::default());
    let mut is_quiet = input.hash.is_quiet.get(task) == Some(&true);
    if pass.advances {
        if is_quiet && input.hash.is_quiet_round(first..first + units.len()) {
            return (true, None);
        }
        let Advanced { obstacle_changes, is_stirred } = zero.vectorize(
            #[inline(always)]
            || advance(zero, input, lists, first, units),
        );
        (output.obstacle_changes, is_quiet) = (obstacle_changes, !is_stirred && units.len() == UNITS_PER_TASK);
    }
    if pass.guides {
        zero.vectorize(
            #[inline(always)]
            || guide.run(zero, units, &mut output),
        );
    }
    let has_output = output != TaskOutput::default();
    (is_quiet && !has_output, has_output.then(|| Box::new(output)))
}
