//! Answers all the questions between two steps from one read-back.
//!
//! That read-back has the counters and the new arrivals. It also has the state hash and a copy of all units, if the
//! caller has asked for such things since the last step or did so the time before. The host keeps its copy up to date
//! as units are changed, and the device gets those changes in one go when it next needs them.

use std::collections::VecDeque;
use std::mem::offset_of;
use std::sync::Arc;

use super::GpuEngine;
use super::download::take;
use super::unit_io::ANSWER;
use crate::backend::Selection;
use crate::backend::cpu::unit_io::state_hash;
use crate::backend::later::Later;
use crate::backend::params::Params;
use crate::backend::records::{ArrivalRecord, Counters, Unit};
use crate::backend::unit_index::{UnitIndex, keep_latest};
use crate::error::Result;

/// Copying this many units takes about as long as one round trip to the GPU. A larger crowd is copied only if that
/// saves as many round trips.
const UNITS_PER_QUESTION: usize = 1 << 17;
/// A read-back without the units has room for at least this many arrivals.
const MIN_ARRIVALS: usize = 32;

/// What one read-back brought.
struct Reading {
    counters: Counters,
    /// The index in the log of the first of `arrivals`.
    first_arrival: usize,
    /// The log may have more.
    arrivals: Vec<ArrivalRecord>,
    hash: Option<u64>,
    units: Vec<Unit>,
}

/// A read-back that was started since the last step.
#[derive(Clone)]
struct Read {
    reading: Later<Arc<Reading>>,
    has_units: bool,
    has_hash: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Questions {
    any: bool,
    about_units: usize,
    about_hash: bool,
}

#[derive(Default)]
pub(super) struct Reads {
    latest: Option<Read>,
    /// The changes to units since that was started, unless it has no use for them. `None` if there were none.
    written_since: Option<Vec<Unit>>,
    /// All units as they are now.
    copy: Option<(Vec<Unit>, UnitIndex)>,
    /// The changes that the device lacks, and the parameters that go with them.
    unsent: Option<(Vec<Unit>, Params)>,
    /// The questions since the last step.
    asked_now: Questions,
    /// Those of the last time that there were any.
    asked_before: Questions,
    /// The read-backs whose arrivals are being polled for, earliest first.
    polled: VecDeque<Later<Arc<Reading>>>,
    /// Whether `latest` is or was among those.
    is_latest_polled: bool,
    /// How many entries of the log have been handed out.
    arrivals_taken: usize,
    /// How many were new in the last read-back.
    last_arrivals: usize,
}

impl Reads {
    /// Call this when the device has changed the units.
    pub(super) fn forget(&mut self) {
        (self.latest, self.written_since, self.copy) = (None, None, None);
        if self.asked_now.any {
            self.asked_before = std::mem::take(&mut self.asked_now);
        }
    }

    /// The state for a device whose units and log have been replaced. What the caller has asked is kept.
    pub(super) fn restarted(&self) -> Self {
        Self { asked_now: self.asked_now, asked_before: self.asked_before, ..Self::default() }
    }

    /// Takes the entries of a reading that have not been handed out yet.
    fn new_arrivals(&mut self, reading: &Reading) -> Vec<ArrivalRecord> {
        let new = reading.arrivals.get(self.arrivals_taken - reading.first_arrival..).unwrap_or_default();
        self.last_arrivals = (reading.counters.logged as usize).saturating_sub(self.arrivals_taken);
        self.arrivals_taken += new.len();
        new.to_vec()
    }
}

impl GpuEngine {
    /// Notes a question, and returns whether it is best to copy all units.
    fn ask(&mut self, about_units: bool, about_hash: bool) -> bool {
        let Reads { asked_now: now, asked_before: before, .. } = &mut self.reads;
        *now = Questions {
            any: true,
            about_units: now.about_units + usize::from(about_units),
            about_hash: now.about_hash || about_hash,
        };
        self.crowd.unit_count < UNITS_PER_QUESTION.saturating_mul(now.about_units.max(before.about_units))
    }

    fn start_read(&mut self, has_units: bool) -> Result<Read> {
        self.send_units()?;
        let (crowd, reads) = (&self.crowd, &mut self.reads);
        let has_hash = reads.asked_now.about_hash || reads.asked_before.about_hash;
        let (first_arrival, left) = (reads.arrivals_taken, crowd.unit_count.saturating_sub(reads.arrivals_taken));
        let room = if has_units { left } else { left.min(MIN_ARRIVALS + 2 * reads.last_arrivals) };
        let entry = |index: usize| size_of::<Counters>() + index * size_of::<ArrivalRecord>();
        let hash = has_hash.then(|| self.crowd.state_hash(&self.gpu)).transpose()?;
        let mut parts =
            vec![(&crowd.counters, 0..entry(0)), (&crowd.counters, entry(first_arrival)..entry(first_arrival + room))];
        parts.extend(hash.as_ref().map(|query| (query, ANSWER)));
        parts.extend(has_units.then(|| (&crowd.units, 0..crowd.unit_count * size_of::<Unit>())));
        let download = self.gpu.record_download(&parts)?;
        self.gpu.submit(|_| ())?;

        let reading = download.into_later(move |words| {
            let rest = &mut &words[..];
            let (counters, mut arrivals) = (take::<Counters>(rest, 1)[0], take(rest, room));
            arrivals.truncate((counters.logged as usize).saturating_sub(first_arrival));
            let hash =
                has_hash.then(|| take::<u32>(rest, 2)).map(|halves| u64::from(halves[1]) << 32 | u64::from(halves[0]));
            Ok(Reading { counters, first_arrival, arrivals, hash, units: bytemuck::cast_slice(rest).to_vec() })
        });
        (reads.written_since, reads.is_latest_polled) = (None, false);
        Ok(reads.latest.insert(Read { reading, has_units, has_hash }).clone())
    }

    /// The latest read-back if it `suits`, or else a new one.
    fn read_that(&mut self, suits: impl Fn(&Read) -> bool, with_units: bool) -> Result<Read> {
        let with_units = with_units && self.reads.copy.is_none();
        self.reads.latest.clone().filter(suits).map_or_else(|| self.start_read(with_units), Ok)
    }

    /// Makes the host's copy of the units. It waits for them if they have yet to come.
    fn copy_units(&mut self) -> Result<&mut (Vec<Unit>, UnitIndex)> {
        if self.reads.copy.is_none() {
            let mut units = self.read_that(|read| read.has_units, true)?.reading.wait()?.units.clone();
            let mut index = UnitIndex::default();
            if let Some(changes) = &mut self.reads.written_since {
                keep_latest(changes);
                index.write(&mut units, &std::mem::take(changes));
            }
            self.reads.copy = Some((units, index));
        }
        Ok(self.reads.copy.get_or_insert_default())
    }

    pub(super) fn change_units(&mut self, changes: &[Unit], params: Params) -> Result<()> {
        let Reads { latest, written_since, copy, unsent, .. } = &mut self.reads;
        let written = written_since.get_or_insert_default();
        match copy {
            Some((units, index)) => index.write(units, changes),
            None if latest.as_ref().is_some_and(|read| read.has_units) => written.extend(changes),
            None => {}
        }
        let unsent = unsent.get_or_insert_default();
        unsent.0.extend(changes);
        unsent.1 = params;
        // New units may not fit, which the caller should hear of now.
        let has_new = changes.last().is_some_and(|last| last.id as usize >= self.crowd.unit_count);
        if has_new { self.send_units() } else { Ok(()) }
    }

    /// Gives the device the changes to units that it lacks.
    pub(super) fn send_units(&mut self) -> Result<()> {
        let Some((mut units, params)) = self.reads.unsent.take() else { return Ok(()) };
        keep_latest(&mut units);
        let (known, new) = units.split_at(units.partition_point(|unit| (unit.id as usize) < self.crowd.unit_count));
        self.step.take_if(|_| !new.is_empty() || params != self.crowd.current_params);
        self.crowd.replace(&self.gpu, known)?;
        self.meter.iter_mut().try_for_each(|meter| meter.set_unit_count(self.crowd.unit_count + new.len()))?;
        self.crowd.extend(&self.gpu, new, params)
    }

    fn has_units_coming(&self) -> bool {
        self.reads.copy.is_some() || self.reads.latest.as_ref().is_some_and(|read| read.has_units)
    }

    pub(super) fn select_units(&mut self, selection: Selection) -> Result<Vec<Unit>> {
        if self.ask(true, false) || self.has_units_coming() {
            let (units, index) = self.copy_units()?;
            return Ok(index.select(units, selection));
        }
        self.send_units()?;
        self.crowd.select(&self.gpu, selection)
    }

    pub(super) fn select_units_later(&mut self, selection: Selection<'static>) -> Result<Later<Vec<Unit>>> {
        let should_copy = self.ask(true, false) || self.has_units_coming();
        if let Some((units, index)) = &mut self.reads.copy {
            return Ok(Later::ready(index.select(units, selection)));
        } else if let Selection::Within { min, max } = selection
            && !should_copy
        {
            self.send_units()?;
            return self.crowd.request_within(&self.gpu, [min, max]);
        }
        let is_unchanged = self.reads.written_since.is_none();
        let read = self.read_that(|read| read.has_units && is_unchanged, true)?;
        Ok(read.reading.map(move |reading| Ok(UnitIndex::default().select(&reading.units, selection))))
    }

    pub(super) fn hash_later(&mut self) -> Result<Later<u64>> {
        let (with_units, is_unchanged) =
            (self.ask(false, true) || self.has_units_coming(), self.reads.written_since.is_none());
        let is_summed = is_unchanged && self.reads.latest.as_ref().is_some_and(|read| read.has_hash);
        if let Some((units, _)) = self.reads.copy.as_ref().filter(|_| !is_summed) {
            return Ok(Later::ready(state_hash(units)));
        }
        let read = self.read_that(|read| (read.has_hash || read.has_units) && is_unchanged, with_units)?;
        Ok(read.reading.map(|reading| Ok(reading.hash.unwrap_or_else(|| state_hash(&reading.units)))))
    }

    pub(super) fn hash_now(&mut self) -> Result<u64> {
        if self.has_units_coming() {
            self.copy_units()?;
        }
        self.hash_later()?.wait()
    }

    /// Takes the whole log, and empties it.
    pub(super) fn empty_log(&mut self) -> Result<(Counters, Vec<ArrivalRecord>)> {
        let with_units = self.ask(false, false);
        let reading = self.read_that(|_| true, with_units)?.reading.wait()?;
        let (mut arrivals, logged) = (self.reads.new_arrivals(&reading), reading.counters.logged as usize);
        if self.reads.arrivals_taken < logged {
            let [first, end] = [self.reads.arrivals_taken, logged].map(|index| index * size_of::<ArrivalRecord>());
            let rest = self.gpu.download(&self.crowd.counters, size_of::<Counters>() + first, end - first)?;
            arrivals.extend(rest.wait::<ArrivalRecord>()?);
        }
        if logged > 0 {
            self.gpu.write(&self.crowd.counters, offset_of!(Counters, logged) / size_of::<u32>(), &[0u32])?;
        }
        (self.reads.arrivals_taken, self.reads.is_latest_polled) = (0, true);
        self.reads.polled.clear();
        Ok((reading.counters, arrivals))
    }

    pub(super) fn poll_log(&mut self) -> Result<Vec<ArrivalRecord>> {
        let with_units = self.ask(false, false);
        let read = self.read_that(|_| true, with_units)?;
        if !std::mem::replace(&mut self.reads.is_latest_polled, true) {
            self.reads.polled.push_back(read.reading);
        }
        let (mut arrivals, mut has_more) = (Vec::new(), false);
        while let Some(reading) = self.reads.polled.front().map(Later::poll).transpose()?.flatten() {
            arrivals.extend(self.reads.new_arrivals(&reading));
            has_more = self.reads.arrivals_taken < reading.counters.logged as usize;
            self.reads.polled.pop_front();
        }
        if has_more && self.reads.polled.is_empty() {
            self.start_read(false)?;
        }
        Ok(arrivals)
    }

    pub(super) fn have_units_come(&mut self) -> Result<bool> {
        Ok(self.reads.copy.is_some() || self.read_that(|read| read.has_units, true)?.reading.poll()?.is_some())
    }
}
