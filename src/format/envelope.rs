//! The envelope of everything that is saved. `docs/state.md` describes it.

use std::io::{Read, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::{Error, Result};

const VERSION: u32 = 1;
const HEADER: usize = 28;

/// What a file holds.
pub(crate) struct Content {
    /// As in PNG, the line breaks show a transfer that took it for text.
    pub magic: &'static [u8; 12],
    pub name: &'static str,
}

impl Content {
    pub fn save(&self, value: &impl Serialize, mut out: impl Write) -> Result<()> {
        let body = postcard::to_stdvec(value).map_err(std::io::Error::other)?;
        let length = body.len() as u64;
        let header = [&self.magic[..], &VERSION.to_le_bytes(), &length.to_le_bytes()].concat();
        for part in [&header[..], &checksum(&header, &body).to_le_bytes(), &body] {
            out.write_all(part)?;
        }
        Ok(out.flush()?)
    }

    pub fn load<T: DeserializeOwned>(&self, mut reader: impl Read) -> Result<T> {
        let refuse = |problem: String| Err(Error::data(None, problem));
        let name = self.name;
        let mut header = Vec::new();
        let mut body = Vec::new();
        reader.by_ref().take(HEADER as u64).read_to_end(&mut header)?;
        if header.is_empty() || !self.magic.starts_with(&header[..header.len().min(12)]) {
            return refuse(format!("this is not a kernelcast {name}"));
        } else if header.len() < HEADER {
            return refuse(format!("the {name} is cut short, within its header"));
        }
        let number =
            |bytes: &[u8]| bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte));
        let [version, length, sum] = [12..16, 16..24, 24..28].map(|place| number(&header[place]));
        if version > VERSION.into() {
            return refuse(format!(
                "the {name} has format version {version}, newer than the {VERSION} that this kernelcast reads; upgrade it"
            ));
        }
        reader.take(length.saturating_add(1)).read_to_end(&mut body)?;
        if (body.len() as u64) < length {
            return refuse(format!(
                "the {name} is cut short: it has {} of {length} bytes",
                body.len()
            ));
        } else if sum != u64::from(checksum(&header[..24], &body)) {
            return refuse(format!("the {name} is damaged: its checksum is wrong"));
        }
        postcard::from_bytes(&body)
            .or_else(|error| refuse(format!("the {name} is damaged: {error}")))
    }
}

fn checksum(header: &[u8], body: &[u8]) -> u32 {
    let mut sum = flate2::Crc::new();
    sum.update(header);
    sum.update(body);
    sum.sum()
}
