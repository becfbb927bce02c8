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
    use naga::back::{hlsl, msl, spv};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::*;
    use crate::backend::MAX_GPU_ORDER;
    use crate::testing::kernels;

    #[test]
    fn shaders_translate_to_msl_hlsl_and_spirv() {
        let variants = [
            (EntryPoint::Gram, 0),
            (EntryPoint::Panel, 0),
            (EntryPoint::RowMeans, 0),
            (EntryPoint::KemSpans, 4),
            (EntryPoint::KemSpans, MAX_GPU_ORDER),
            (EntryPoint::KemSolve, 16),
            (EntryPoint::FreeRun, 4),
            (EntryPoint::FreeRun, MAX_GPU_ORDER),
        ];
        for (kernel, (entry, size)) in
            kernels().into_iter().map(|case| case.kernel).flat_map(|k| variants.map(|v| (k, v)))
        {
            let shader = Shader { entry, shape: kernel.shape, size };
            let source = shader.source();
            let name = shader.entry_point();
            let module = naga::front::wgsl::parse_str(&source)
                .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
            let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
                .validate(&module)
                .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));

            let words = spv::write_vec(&module, &info, &Default::default(), None).unwrap();
            assert_eq!(words[0], 0x0723_0203, "SPIR-V starts with its magic number");

            let options = msl::Options { lang_version: (2, 1), ..Default::default() };
            let (text, metal) =
                msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            assert!(text.contains(name) && metal.entry_point_names.iter().all(Result::is_ok));

            let mut text = String::new();
            let options = Default::default();
            let pipeline = Default::default();
            let direct3d = hlsl::Writer::new(&mut text, &options, &pipeline)
                .write(&module, &info, None)
                .unwrap();
            assert!(text.contains(name) && direct3d.entry_point_names.iter().all(Result::is_ok));
        }
    }
}
