//! Checking an archive by decoding it. What states share is read once, and its faults are charged
//! to all of them.

use foldhash::HashMap;

use super::listing::{Archive, Listing};
use super::manifest::{Chunk, Packing};
use super::root::Root;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::{Audit, Catalog, Checkpoint, Fault};

/// Notes that an error spoils a checkpoint, unless it says nothing of the archive itself.
fn charge(
    faults: &mut Vec<Fault>,
    key: Option<&[u8]>,
    error: Error,
    checkpoint: Option<&Checkpoint>,
) -> Result<()> {
    if error.kind() != ErrorKind::Damaged {
        return Err(error);
    }
    let is_same =
        |fault: &Fault| fault.key.as_deref() == key && fault.error.to_string() == error.to_string();
    let at = faults.iter().rposition(is_same).unwrap_or_else(|| {
        faults.push(Fault { key: key.map(Box::from), ..error.duplicate().into() });
        faults.len() - 1
    });
    let (spoiled, name) = (&mut faults[at].checkpoints, checkpoint.map(|it| it.name().to_owned()));
    spoiled.extend(name.filter(|name| spoiled.last() != Some(name)));
    Ok(())
}

impl Archive {
    /// Checks one checkpoint, or else all there is. Also gives the checkpoints that it looked at,
    /// and a state that lists them.
    pub fn audit(&self, only: Option<&str>) -> Result<(Audit, Catalog, Vec<Checkpoint>)> {
        let (records, mut audit) = (&self.0.records, Audit { faults: Vec::new(), bytes: 0 });
        let (mut root, flaw) =
            match Root::examine(records).map_err(|error| error.in_file(&records.path))? {
                Some(found) => found,
                None => (Root::newest(records)?, None),
            };
        let mended =
            |error: Error| error.with_remedy("its copy serves, and the next archiver mends it");
        audit.faults.extend(flaw.filter(|_| only.is_none()).map(|error| mended(error).into()));
        if only.is_none() {
            let mut intact = Vec::new();
            for list in root.older {
                match records.read(list) {
                    Ok(_) => intact.push(list),
                    Err(error) => charge(
                        &mut audit.faults,
                        None,
                        error.within("a list of checkpoints"),
                        None,
                    )?,
                }
            }
            root.older = intact;
        }
        let listing = Listing::new(&self.0, root);
        let chosen =
            only.map_or_else(|| listing.all(), |name| listing.get(name).map(std::slice::from_ref))?;
        let mut last = HashMap::<Chunk, Option<Error>>::default();
        for listed in chosen {
            let entries = match self.0.manifest(listed.manifest) {
                Ok((_, entries)) => entries,
                Err(error) => {
                    charge(&mut audit.faults, None, error, Some(&listed.checkpoint))?;
                    continue;
                }
            };
            let before = std::mem::take(&mut last);
            for (key, entry) in &entries {
                for chunk in entry.chunks.iter().filter(|chunk| chunk.packing != Packing::Zeros) {
                    let fault = match last.get(chunk).or_else(|| before.get(chunk)) {
                        Some(known) => known.as_ref().map(Error::duplicate),
                        None => self.0.chunk(chunk).map(|_| audit.bytes += chunk.len as u64).err(),
                    };
                    if let Some(error) = &fault {
                        charge(
                            &mut audit.faults,
                            Some(key),
                            error.duplicate(),
                            Some(&listed.checkpoint),
                        )?;
                    }
                    last.insert(chunk.clone(), fault);
                }
            }
        }
        let checkpoints = chosen.iter().map(|listed| listed.checkpoint.clone()).collect();
        Ok((audit, listing.empty_state()?, checkpoints))
    }
}
