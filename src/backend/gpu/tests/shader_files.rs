//! The shader files: how they are listed, what they import, and that every platform can take them.

use std::collections::BTreeSet;
use std::fs;

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use crate::backend::gpu::imports::imports_of;
use crate::backend::gpu::shaders::{KERNELS, SHARED, library};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub(super) fn validate(source: &str) -> (naga::Module, ModuleInfo) {
    let module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|fault| panic!("{}", fault.emit_to_string(source)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
    (module, info.unwrap_or_else(|fault| panic!("{}", fault.emit_to_string(source))))
}

#[test]
fn every_shader_file_is_listed() {
    for (folder, listed) in [("kernels", KERNELS), ("shared", SHARED)] {
        let files = fs::read_dir(format!("{ROOT}/shaders/{folder}")).unwrap();
        let found: BTreeSet<_> = files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
        let listed: BTreeSet<_> = listed.iter().map(|file| format!("{}.wgsl", file.name)).collect();
        assert_eq!(found, listed, "shaders/{folder} differs from its list in shaders.rs");
    }
}

#[test]
fn every_kernel_has_a_cpu_twin_of_the_same_name() {
    // The scan is a part of the GPU's sort. The CPU sorts in another way.
    for kernel in KERNELS.iter().filter(|kernel| kernel.name != "scan") {
        let twin = format!("src/backend/cpu/{}.rs", kernel.name);
        assert!(fs::exists(format!("{ROOT}/{twin}")).unwrap(), "{twin} is missing");
    }
}

#[test]
fn every_shared_file_is_valid_with_only_its_own_imports_and_is_used_by_a_kernel() {
    let kernels: Vec<_> = KERNELS.iter().map(|kernel| kernel.source(true)).collect();
    for file in SHARED {
        assert!(validate(&file.source(true)).0.entry_points.is_empty(), "{} has an entry point", file.name);
        let code = file.text.rsplit("#import").next().unwrap().split_once('\n').unwrap().1;
        assert!(kernels.iter().any(|kernel| kernel.contains(code)), "no kernel imports {}", file.name);
    }
}

/// The identifiers in WGSL code, without comments, imports and the members that follow a dot.
#[derive(Default)]
struct Names<'a> {
    /// Declared at the top level.
    exported: BTreeSet<&'a str>,
    /// Declared inside a function.
    local: BTreeSet<&'a str>,
    used: BTreeSet<&'a str>,
}

fn names_in(text: &str) -> Names<'_> {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
    let (mut names, mut is_in_struct) = (Names::default(), false);
    for line in text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split("//").next().unwrap()) {
        is_in_struct = line.starts_with("struct ") || (is_in_struct && !line.starts_with('}'));
        let mut rest = line;
        while let Some(start) = rest.find(is_in_name) {
            let before = &line[..line.len() - rest.len() + start];
            let length = rest[start..].find(|c| !is_in_name(c)).unwrap_or(rest.len() - start);
            let name;
            (name, rest) = rest[start..].split_at(length);
            let is_global_variable = before.contains("var<") && before.ends_with("> ");
            if is_global_variable || ["fn ", "struct ", "const ", "alias "].contains(&before) {
                names.exported.insert(name);
            } else if rest.starts_with(':') || before.ends_with("let ") || before.ends_with("var ") {
                names.local.extend((!is_in_struct).then_some(name));
            } else if !before.ends_with('.') {
                names.used.insert(name);
            }
        }
    }
    names
}

/// Validation alone would let a file rely on what its imports happen to import.
#[test]
fn every_file_imports_exactly_what_it_uses() {
    let library = library(true);
    for file in KERNELS.iter().chain(SHARED) {
        let Names { exported, local, used } = names_in(file.text);
        let foreign = &(&used - &exported) - &local;
        let providers = library.iter().filter(|(_, text)| !names_in(text).exported.is_disjoint(&foreign));
        let needed: Vec<_> = providers.map(|(&name, _)| name).collect();
        let imported: Vec<_> = imports_of(file.name, file.text).unwrap().into_iter().map(|(_, name)| name).collect();
        assert_eq!(imported, needed, "{}.wgsl should import the list on the right, in that order", file.name);
    }
}

#[test]
fn every_binding_number_comes_from_rust_and_belongs_to_one_buffer() {
    let bindings = &library(true)["bindings"];
    let numbers: BTreeSet<_> = bindings.lines().map(|line| line.split_once('=').unwrap().1).collect();
    assert_eq!(numbers.len(), bindings.lines().count(), "two buffers share a number in bindings.rs");
    let names = names_in(bindings).exported;
    for file in KERNELS.iter().chain(SHARED) {
        for binding in file.text.split("@binding(").skip(1).map(|rest| rest.split_once(')').unwrap().0) {
            assert!(names.contains(binding), "{}.wgsl: `{binding}` is not a name from bindings.rs", file.name);
        }
    }
}

#[test]
fn every_kernel_is_valid_and_translates_for_vulkan_metal_and_directx() {
    use naga::back::{hlsl, msl, spv};

    for kernel in KERNELS {
        let (module, info) = validate(&kernel.source(true));
        assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());

        let options = msl::Options { lang_version: (2, 3), ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(metal.entry_point_names.iter().all(Result::is_ok), "{}", kernel.name);

        let (mut text, options, pipeline) = (String::new(), hlsl::Options::default(), Default::default());
        let directx = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(directx.entry_point_names.iter().all(Result::is_ok), "{}", kernel.name);
    }
}

#[test]
fn every_entry_point_fits_the_default_limit_on_storage_buffers() {
    let limit = wgpu::Limits::default().max_storage_buffers_per_shader_stage;
    for kernel in KERNELS {
        let (module, info) = validate(&kernel.source(true));
        for (index, entry) in module.entry_points.iter().enumerate() {
            let used = module.global_variables.iter().filter(|&(handle, global)| {
                matches!(global.space, naga::AddressSpace::Storage { .. })
                    && !info.get_entry_point(index)[handle].is_empty()
            });
            assert!(used.count() as u32 <= limit, "{}", entry.name);
        }
    }
}
