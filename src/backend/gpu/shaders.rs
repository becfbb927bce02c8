//! Puts shader sources together, with a pipeline's constants written in.

use crate::backend::runs::{PREIMAGE_STEPS, PREIMAGE_TOLERANCE};
use crate::math::kernel::Shape;

/// One compiled pipeline. Formula and size are constants, so that lags can live in registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shader {
    pub entry: EntryPoint,
    pub shape: Shape,
    pub size: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum EntryPoint {
    Gram,
    KemSpans,
    MeanSpans,
    Scan,
    KemEntries,
    KemSolve,
    KemRun,
    KemTotal,
    RowMeans,
    FreeRun,
    Arguments,
    Panel,
    Substitute,
    Finish,
    Run,
    GramMeans,
    GramCentred,
}

impl Shader {
    /// The size that holds `lags` lags. Rounding up keeps the pipelines few.
    pub fn size_for(lags: usize) -> usize {
        lags.max(1).next_multiple_of(4)
    }

    pub fn entry_point(&self) -> &'static str {
        match self.entry {
            EntryPoint::Gram => "gram",
            EntryPoint::KemSpans => "kem_spans",
            EntryPoint::MeanSpans => "mean_spans",
            EntryPoint::Scan => "scan",
            EntryPoint::KemEntries => "kem_entries",
            EntryPoint::KemSolve => "kem_solve",
            EntryPoint::KemRun => "kem_run",
            EntryPoint::KemTotal => "kem_total",
            EntryPoint::RowMeans => "row_means",
            EntryPoint::FreeRun => "free_run",
            EntryPoint::Arguments => "arguments",
            EntryPoint::Panel => "panel",
            EntryPoint::Substitute => "substitute",
            EntryPoint::Finish => "finish",
            EntryPoint::Run => "run",
            EntryPoint::GramMeans => "gram_means",
            EntryPoint::GramCentred => "gram_centred",
        }
    }

    pub fn source(&self) -> String {
        const SUMS: &str = include_str!("../../../shaders/sums.wgsl");
        const PREIMAGE: &str = include_str!("../../../shaders/preimage.wgsl");
        let files: &[&str] = match self.entry {
            EntryPoint::Gram => &[include_str!("../../../shaders/gram.wgsl")],
            EntryPoint::FreeRun => &[PREIMAGE, include_str!("../../../shaders/free_run.wgsl")],
            EntryPoint::KemSolve | EntryPoint::KemRun | EntryPoint::KemTotal => {
                &[SUMS, PREIMAGE, include_str!("../../../shaders/kem.wgsl")]
            }
            EntryPoint::KemSpans
            | EntryPoint::MeanSpans
            | EntryPoint::Scan
            | EntryPoint::KemEntries
            | EntryPoint::RowMeans => &[SUMS],
            _ => &[include_str!("../../../shaders/lagged.wgsl")],
        };
        let body = files.concat();
        format!(
            "const SHAPE = {}u;\nconst SIZE = {}u;\nconst PREIMAGE_STEPS = {PREIMAGE_STEPS}u;\n\
             const PREIMAGE_TOLERANCE = {PREIMAGE_TOLERANCE:e};\n{}{}{body}",
            self.shape as u32,
            self.size,
            include_str!("../../../shaders/common.wgsl"),
            include_str!("../../../shaders/kernel.wgsl"),
        )
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeSet, HashSet};
    use std::path::Path;

    use naga::back::{hlsl, msl, spv};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::EntryPoint::*;
    use super::*;
    use crate::backend::{MAX_GPU_ORDER, MAX_SOLVED_ORDER};
    use crate::testing::kernels;

    /// Each entry point, with the least and greatest size that it is built for.
    const VARIANTS: [(&[EntryPoint], &[usize]); 3] = [
        (
            &[
                Gram,
                MeanSpans,
                Scan,
                RowMeans,
                Arguments,
                Panel,
                Substitute,
                Finish,
                Run,
                GramMeans,
                GramCentred,
            ],
            &[0],
        ),
        (&[KemSpans, KemEntries, FreeRun], &[4, MAX_GPU_ORDER]),
        (&[KemSolve, KemRun, KemTotal], &[4, MAX_SOLVED_ORDER]),
    ];

    /// Checks the translations of the shader's module. Gives its entry points, and its HLSL with the
    /// name that the shader's own entry point has there.
    fn translate(shader: Shader) -> (Vec<String>, String, String) {
        let source = shader.source();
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
        let options = Default::default();
        let pipeline = Default::default();
        let direct3d =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        let names: Vec<_> = module.entry_points.iter().map(|entry| entry.name.clone()).collect();
        let own = names.iter().position(|name| name == shader.entry_point()).unwrap();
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
        for (entries, sizes) in VARIANTS {
            for (&entry, &size) in
                entries.iter().flat_map(|entry| sizes.iter().map(move |size| (entry, size)))
            {
                for &shape in &shapes {
                    let shader = Shader { entry, shape, size };
                    let (names, hlsl, hlsl_name) = translate(shader);
                    declared.extend(names);
                    translated.insert(shader.entry_point().to_owned());
                    if let Some(folder) = &folder {
                        let path = Path::new(folder).join(format!("{hlsl_name}-{shape:?}-{size}"));
                        std::fs::write(path.with_extension("hlsl"), hlsl).unwrap();
                        std::fs::write(path.with_extension("wgsl"), shader.source()).unwrap();
                    }
                }
            }
        }
        assert_eq!(translated, declared);
    }
}
