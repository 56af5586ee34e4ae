//! The memory through which a module and its host pass data. It is apart from the module's own.

use std::collections::BTreeMap;

use wasmi::Error;

/// What each block costs besides its bytes. It also keeps the address 0 free to mean "none".
const OVERHEAD: u64 = 32;

pub(super) struct Heap {
    bytes: Vec<u8>,
    /// The length of each live block, by its address.
    blocks: BTreeMap<u64, u64>,
    limit: u64,
    pub ran_out: bool,
}

impl Heap {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            bytes: Vec::new(),
            blocks: BTreeMap::new(),
            limit: limit as u64,
            ran_out: false,
        }
    }

    pub(super) fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// A new block: after the last one if the limit allows, else in the first gap that is large enough.
    pub(super) fn alloc(&mut self, length: u64) -> Result<u64, Error> {
        if length == 0 {
            return Ok(0);
        }
        let after = |(address, length): (&u64, &u64)| address + length + OVERHEAD;
        let fits =
            |start: u64, end: u64| start.saturating_add(length).saturating_add(OVERHEAD) <= end;
        let top = self.blocks.last_key_value().map_or(OVERHEAD, after);
        let mut gaps = std::iter::once(OVERHEAD)
            .chain(self.blocks.iter().map(after))
            .zip(self.blocks.keys());
        let found = Some(top).filter(|top| fits(*top, self.limit));
        let Some(address) =
            found.or_else(|| Some(gaps.find(|(start, end)| fits(*start, **end))?.0))
        else {
            self.ran_out = true;
            return Err(Error::new("out of memory"));
        };
        self.bytes.resize(
            self.bytes.len().max((address + length + OVERHEAD) as usize),
            0,
        );
        self.blocks.insert(address, length);
        self.at(address, length)?.fill(0);
        Ok(address)
    }

    pub(super) fn free(&mut self, address: u64) {
        self.blocks.remove(&address);
    }

    pub(super) fn clear(&mut self) {
        self.blocks.clear();
    }

    pub(super) fn length(&self, address: u64) -> u64 {
        self.blocks.get(&address).copied().unwrap_or(0)
    }

    pub(super) fn get(&self, address: u64, length: u64) -> Option<&[u8]> {
        self.bytes
            .get(usize::try_from(address).ok()?..)?
            .get(..usize::try_from(length).ok()?)
    }

    pub(super) fn at(&mut self, address: u64, length: u64) -> Result<&mut [u8], Error> {
        self.get(address, length)
            .ok_or_else(|| Error::new("it used an address outside its memory"))?;
        Ok(&mut self.bytes[address as usize..][..length as usize])
    }

    pub(super) fn block(&self, address: u64) -> &[u8] {
        self.get(address, self.length(address)).unwrap_or_default()
    }

    /// The bytes of a block that the module has handed over.
    pub(super) fn take(&mut self, address: u64) -> Vec<u8> {
        let bytes = self.block(address).to_vec();
        self.free(address);
        bytes
    }

    pub(super) fn put(&mut self, bytes: &[u8]) -> Result<u64, Error> {
        let address = self.alloc(bytes.len() as u64)?;
        self.at(address, bytes.len() as u64)?.copy_from_slice(bytes);
        Ok(address)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_blocks_are_used_again_and_the_limit_holds() {
        let mut heap = Heap::new(1000);
        let kept = heap.put(b"kept").unwrap();
        let mut last = heap.put(&[0; 200]).unwrap();
        for round in 0..100 {
            let next = heap.put(&[round; 200]).unwrap();
            assert_eq!(
                heap.take(std::mem::replace(&mut last, next)),
                [round.saturating_sub(1); 200]
            );
        }
        assert_eq!(heap.block(kept), b"kept");
        assert!(!heap.ran_out);
        assert!(heap.alloc(u64::MAX).is_err() && heap.ran_out);
        assert!(heap.at(u64::MAX, 8).is_err() && heap.size() <= 1000);
    }
}
