//! Counts the words that a step reads from device memory, by running kernels that tally each of their loads.
//!
//! Every load from a storage buffer counts in full, as it is written, and so does every atomic. A compiler then drops
//! the members that go unused, and a cache serves most of the rest.

use naga::valid::FunctionInfo;
use naga::{AddressSpace, Block, Expression, Function, Handle, Literal, Module, Span, Statement};

use super::shader_files::validate;
use super::{march, own_gpu};
use crate::backend::Stage;
use crate::backend::gpu::kernel_cache::KernelCache;
use crate::backend::gpu::shaders::{ADJUST, ADVANCE, DIVIDE, GUIDE, HASH, SCAN};

/// It borrows a counter that nothing else uses on a march. It comes first, so that every function can call it.
const TALLY: &str = "fn tally(words: u32) { atomicAdd(&counters.soft_repaths, words); }\n";

struct Instrumenter<'a> {
    module: &'a Module,
    info: &'a FunctionInfo,
    tally: Handle<Function>,
}

impl Instrumenter<'_> {
    fn is_in_storage(&self, pointer: Handle<Expression>) -> bool {
        matches!(
            self.info[pointer].ty.inner_with(&self.module.types).pointer_space(),
            Some(AddressSpace::Storage { .. })
        )
    }

    fn words_of(&self, statement: &Statement, function: &Function) -> u32 {
        let loaded = |value: Handle<Expression>| match function.expressions[value] {
            Expression::Load { pointer } if self.is_in_storage(pointer) => {
                self.info[value].ty.inner_with(&self.module.types).size(self.module.to_ctx()) / 4
            }
            _ => 0,
        };
        match statement {
            Statement::Emit(values) => values.clone().map(loaded).sum(),
            Statement::Atomic { pointer, .. } => self.is_in_storage(*pointer).into(),
            _ => 0,
        }
    }

    fn add_tallies(&self, block: &mut Block, function: &mut Function) {
        for (mut statement, span) in std::mem::take(block).span_into_iter() {
            let inner = match &mut statement {
                Statement::Block(body) => vec![body],
                Statement::If { accept, reject, .. } => vec![accept, reject],
                Statement::Loop { body, continuing, .. } => vec![body, continuing],
                Statement::Switch { cases, .. } => cases.iter_mut().map(|case| &mut case.body).collect(),
                _ => Vec::new(),
            };
            inner.into_iter().for_each(|inner| self.add_tallies(inner, function));
            let words = self.words_of(&statement, function);
            if words > 0 {
                let words = function.expressions.append(Expression::Literal(Literal::U32(words)), Span::UNDEFINED);
                block.push(Statement::Call { function: self.tally, arguments: vec![words], result: None }, span);
            }
            block.push(statement, span);
        }
    }
}

fn with_tallies(source: &str) -> String {
    let (module, info) = validate(&format!("{TALLY}{source}"));
    let (mut changed, tally) = (module.clone(), module.functions.iter().next().unwrap().0);
    assert_eq!(module.functions[tally].name.as_deref(), Some("tally"));
    let helpers = changed.functions.iter_mut().skip(1).map(|(handle, function)| (function, &info[handle]));
    let entries =
        changed.entry_points.iter_mut().zip(0..).map(|(it, index)| (&mut it.function, info.get_entry_point(index)));
    for (function, info) in helpers.chain(entries) {
        let mut body = std::mem::take(&mut function.body);
        Instrumenter { module: &module, info, tally }.add_tallies(&mut body, function);
        function.body = body;
    }
    let info = naga::valid::Validator::new(Default::default(), Default::default()).validate(&changed).unwrap();
    naga::back::wgsl::write_string(&changed, &info, naga::back::wgsl::WriterFlags::empty()).unwrap()
}

#[test]
fn a_unit_step_on_the_march_reads_at_most_150_words() {
    const SIDE: u32 = 100;
    const STEPS: u32 = 8;

    let gpu = own_gpu();
    for kernel in [HASH, SCAN, ADVANCE, GUIDE, ADJUST, DIVIDE] {
        KernelCache::of(&gpu.device).substitute(kernel, with_tallies(&kernel.source(false)));
    }
    let mut world = march(&gpu, SIDE);
    world.step(60).unwrap();
    let (engine, mut words) = (world.raw_engine(), [0.0; 4]);
    for (index, stage) in (0..STEPS).flat_map(|_| Stage::STEP.into_iter().enumerate()) {
        let before = engine.take_arrivals().unwrap().0.soft_repaths;
        engine.run(&[stage], 1).unwrap();
        words[index] +=
            f64::from(engine.take_arrivals().unwrap().0.soft_repaths - before) / f64::from(STEPS * SIDE * SIDE);
    }
    let total: f64 = words.iter().sum();
    println!("A unit-step reads {total:.1} words: {words:.1?} in {:?}.", Stage::STEP);
    // It must at least read its own record in three stages.
    assert!((24.0..=150.0).contains(&total), "{words:?}");
}
