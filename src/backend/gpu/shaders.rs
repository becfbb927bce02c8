//! Puts shader sources together, with a pipeline's constants written in.

use super::unroll::unroll;
use crate::backend::runs::{PREIMAGE_STEPS, PREIMAGE_TOLERANCE};
use crate::math::kernel::Shape;

/// A source for shaders that sum over their workgroup.
pub(super) const TOTAL: &str = include_str!("../../../shaders/total.wgsl");
/// A source for shaders that read matrices.
pub(super) const MATRICES: &str = include_str!("../../../shaders/matrices.wgsl");

/// A function of a shader that the host dispatches. Each is known by its name.
#[derive(Debug)]
pub(super) struct EntryPoint {
    pub name: &'static str,
    /// What follows `common.wgsl` and `kernel.wgsl`.
    pub sources: &'static [&'static str],
    /// Values of `SIZE` that stand for all that it is built with, for the tests to translate.
    #[cfg_attr(not(test), allow(dead_code))]
    pub sizes: &'static [usize],
    /// If not, one pipeline serves all formulas.
    pub uses_kernel: bool,
}

/// One compiled pipeline. Formula and size are constants, so that lags can live in registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shader {
    pub entry: &'static EntryPoint,
    shape: Shape,
    size: usize,
}

impl PartialEq for EntryPoint {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for EntryPoint {}

impl std::hash::Hash for EntryPoint {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl Shader {
    pub fn new(entry: &'static EntryPoint, shape: Shape, size: usize) -> Self {
        Self { entry, shape: if entry.uses_kernel { shape } else { Shape::Gaussian }, size }
    }

    /// For an entry point that has no formula or size.
    pub fn plain(entry: &'static EntryPoint) -> Self {
        Self::new(entry, Shape::Gaussian, 0)
    }

    /// The size that holds `lags` lags. Rounding up keeps the pipelines few.
    pub fn size_for(lags: usize) -> usize {
        lags.max(1).next_multiple_of(4)
    }

    pub fn source(&self) -> String {
        unroll(&format!(
            "const SHAPE = {}u;\nconst SIZE = {}u;\nconst PREIMAGE_STEPS = {PREIMAGE_STEPS}u;\n\
             const PREIMAGE_TOLERANCE = {PREIMAGE_TOLERANCE:e};\n{}{}{}",
            self.shape as u32,
            self.size,
            include_str!("../../../shaders/common.wgsl"),
            include_str!("../../../shaders/kernel.wgsl"),
            self.entry.sources.concat(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeSet, HashSet};
    use std::path::Path;

    use naga::back::{hlsl, msl, spv};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::super::{centred, free_runs, kem, mixture, product, ridge, sums, unroll};
    use super::*;
    use crate::testing::kernels;

    fn entry_points() -> Vec<&'static EntryPoint> {
        [
            centred::ENTRY_POINTS,
            free_runs::ENTRY_POINTS,
            kem::ENTRY_POINTS,
            mixture::ENTRY_POINTS,
            product::ENTRY_POINTS,
            ridge::ENTRY_POINTS,
            sums::ENTRY_POINTS,
        ]
        .concat()
    }

    /// Checks the translations of the shader's module. Gives its entry points, and its HLSL with the
    /// name that the shader's own entry point has there.
    fn translate(shader: Shader) -> (Vec<String>, String, String) {
        let source = shader.source();
        assert!(
            !unroll::has_marks(&source),
            "{} has a marked loop with unknown bounds",
            shader.entry.name
        );
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
            .validate(&module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));

        let words = spv::write_vec(&module, &info, &Default::default(), None).unwrap();
        assert_eq!(words[0], 0x0723_0203, "SPIR-V starts with its magic number");

        let options = msl::Options { lang_version: (2, 1), ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(metal.entry_point_names.iter().all(Result::is_ok));

        let mut text = String::new();
        let options =
            hlsl::Options { zero_initialize_workgroup_memory: false, ..Default::default() };
        let pipeline = Default::default();
        let direct3d =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        let names: Vec<_> = module.entry_points.iter().map(|entry| entry.name.clone()).collect();
        let own = names.iter().position(|name| name == shader.entry.name).unwrap();
        let hlsl_name = direct3d.entry_point_names[own].clone().unwrap();
        (names, text, hlsl_name)
    }

    /// If `KERNELCAST_SHADERS` names a folder, the WGSL and HLSL go there for other compilers.
    #[test]
    fn every_entry_point_translates_to_msl_hlsl_and_spirv() {
        let folder = std::env::var_os("KERNELCAST_SHADERS");
        let shapes: BTreeSet<_> = kernels().iter().map(|case| case.kernel.shape).collect();
        let mut declared = HashSet::new();
        let mut translated = HashSet::new();
        for entry in entry_points() {
            let of_size = |&size| shapes.iter().map(move |&shape| Shader::new(entry, shape, size));
            for shader in entry.sizes.iter().flat_map(of_size).collect::<HashSet<_>>() {
                let (names, hlsl, hlsl_name) = translate(shader);
                declared.extend(names);
                translated.insert(entry.name.to_owned());
                if let Some(folder) = &folder {
                    let Shader { shape, size, .. } = shader;
                    let path = Path::new(folder).join(format!("{hlsl_name}-{shape:?}-{size}"));
                    std::fs::write(path.with_extension("hlsl"), hlsl).unwrap();
                    std::fs::write(path.with_extension("wgsl"), shader.source()).unwrap();
                }
            }
        }
        assert_eq!(translated, declared);
    }
}
