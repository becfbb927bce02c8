//! Keeps a driver's compiled pipelines on disk, where wgpu can: on Vulkan. Any trouble with the file only
//! means compiling again.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::base::cache;
use crate::base::threads::lock;

/// A driver never drops old pipelines, so a cache that outgrows this starts afresh.
const MOST_BYTES: usize = 32 << 20;
/// The file begins with the CRC-32 of the rest.
const SUM_BYTES: usize = 4;

pub(super) struct PipelineCache {
    pub raw: wgpu::PipelineCache,
    path: PathBuf,
    /// The checksum of what was last read or written.
    stored: Mutex<Option<[u8; SUM_BYTES]>>,
}

impl PipelineCache {
    pub fn open(device: &wgpu::Device, info: &wgpu::AdapterInfo) -> Option<Self> {
        if !device.features().contains(wgpu::Features::PIPELINE_CACHE) {
            return None;
        }
        let path = cache::path(&wgpu::util::pipeline_cache_key(info)?)?;
        let data = load(&path);
        let descriptor =
            wgpu::PipelineCacheDescriptor { label: None, data: data.as_deref(), fallback: true };
        // SAFETY: the checksum shows the data to be what `save` had from `get_data`, and the folder is
        // the user's own. wgpu itself refuses the data of another device, driver or version.
        #[allow(unsafe_code)]
        let raw = unsafe { device.create_pipeline_cache(&descriptor) };
        Some(Self { raw, path, stored: data.as_deref().map(checksum).into() })
    }

    pub fn save(&self) {
        let mut stored = lock(&self.stored);
        let Some(data) = self.raw.get_data() else { return };
        let sum = checksum(&data);
        if stored.replace(sum) != Some(sum) {
            store(&self.path, &data);
        }
    }
}

fn load(path: &Path) -> Option<Vec<u8>> {
    let file = cache::read(path, SUM_BYTES + MOST_BYTES).ok()??;
    let (sum, data) = file.split_first_chunk()?;
    (*sum == checksum(data)).then(|| data.to_vec())
}

fn store(path: &Path, data: &[u8]) {
    if data.len() <= MOST_BYTES {
        let _ = cache::write(path, &[&checksum(data), data].concat());
    } else {
        let _ = fs::remove_file(path);
    }
}

fn checksum(data: &[u8]) -> [u8; SUM_BYTES] {
    let mut sum = flate2::Crc::new();
    sum.update(data);
    sum.sum().to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_unchanged_data_is_loaded() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/cache");
        assert_eq!(load(&path), None);
        store(&path, b"pipelines");
        assert_eq!(load(&path).unwrap(), b"pipelines");

        let whole = fs::read(&path).unwrap();
        for place in 0..whole.len() {
            let mut changed = whole.clone();
            changed[place] ^= 1;
            for damaged in [&changed, &whole[..place]] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(load(&path), None, "{damaged:?}");
            }
        }
    }

    #[test]
    fn an_outgrown_cache_starts_afresh() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cache");
        store(&path, b"pipelines");
        store(&path, &vec![0; MOST_BYTES + 1]);
        assert!(!path.exists());
    }
}
