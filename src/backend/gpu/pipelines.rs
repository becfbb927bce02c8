//! A device's compiled shaders, each built once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::Gpu;
use super::pipeline_cache::PipelineCache;
use super::shaders::Shader;
use crate::backend::Fault;
use crate::base::threads;
use crate::base::threads::lock;

type Slot = Arc<OnceLock<Result<wgpu::ComputePipeline, String>>>;

#[derive(Default)]
pub(super) struct Pipelines {
    known: Mutex<HashMap<Shader, Slot>>,
    pub cache: Option<PipelineCache>,
}

impl Gpu {
    /// The pipeline of each shader. New ones are compiled side by side.
    pub(super) fn pipelines(
        &self,
        shaders: impl Iterator<Item = Shader>,
    ) -> Result<Vec<wgpu::ComputePipeline>, Fault> {
        let mut known = lock(&self.pipelines.known);
        let slots: Vec<_> =
            shaders.map(|shader| (shader, Arc::clone(known.entry(shader).or_default()))).collect();
        drop(known);

        let build =
            |(shader, slot): &(Shader, Slot)| slot.get_or_init(|| self.build(*shader)).clone();
        let missing = slots.iter().filter(|(_, slot)| slot.get().is_none());
        let missing: Vec<_> = missing.cloned().collect::<HashMap<_, _>>().into_iter().collect();
        let threads = threads::count().min(missing.len());
        // Not rayon's threads: one that waited for them could take up a task that waits for it.
        std::thread::scope(|scope| {
            for first in 1..threads {
                let own = missing[first..].iter().step_by(threads);
                // If no thread can be started, the shaders are built below.
                let _ = std::thread::Builder::new()
                    .spawn_scoped(scope, || own.for_each(|slot| drop(build(slot))));
            }
            missing.iter().step_by(threads.max(1)).for_each(|slot| drop(build(slot)));
        });
        let built = slots.iter().map(|slot| build(slot).map_err(Fault::device)).collect();
        if let Some(cache) = self.pipelines.cache.as_ref().filter(|_| !missing.is_empty()) {
            let _ = self.catching(|| cache.save());
        }
        built
    }

    /// With the cache, and failing that without.
    fn build(&self, shader: Shader) -> Result<wgpu::ComputePipeline, String> {
        let compile = |cache| self.catching(|| self.compile(shader, cache));
        let cached = self.pipelines.cache.as_ref().and_then(|cache| compile(Some(&cache.raw)).ok());
        cached.map_or_else(|| compile(None), Ok)
    }

    fn compile(
        &self,
        shader: Shader,
        cache: Option<&wgpu::PipelineCache>,
    ) -> wgpu::ComputePipeline {
        let label = Some(shader.entry.name);
        let source = wgpu::ShaderSource::Wgsl(shader.source().into());
        // A guard against endless loops would nearly double the instructions of the tightest ones.
        let checks = wgpu::ShaderRuntimeChecks {
            force_loop_bounding: false,
            ..wgpu::ShaderRuntimeChecks::checked()
        };
        // SAFETY: the source is our own, and each of its loops counts towards a bound that the loop
        // does not move. Indices are still checked.
        #[allow(unsafe_code)]
        let module = unsafe {
            self.device.create_shader_module_trusted(
                wgpu::ShaderModuleDescriptor { label, source },
                checks,
            )
        };
        let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&self.bindings)],
            immediate_size: 0,
        });
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&layout),
            module: &module,
            entry_point: label,
            // On Metal one thread would zero it all. No result uses a word that was not written.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache,
        })
    }
}
