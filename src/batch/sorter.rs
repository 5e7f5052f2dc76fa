//! Sorts any number of samples in bounded memory: sorted runs go to a temporary file, and are merged from there.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    ops::Range,
    thread::JoinHandle,
};

use foldhash::HashMap;

use super::packing::{PackedSample, PackedSeries, PackedWord, SampleWithFileLine};

/// The size of a run: 16 MiB. While one run fills, twice that much is in use for sorting and writing the run before.
const RUN_WORDS: usize = 4 << 20;
/// The size of a batch for the engine, in runs. Large batches keep the cores evenly busy.
const RUNS_PER_BATCH: usize = 3;
/// The read buffer of each run during the merge. The largest sample fits in it.
const BUFFER_WORDS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SampleOrder {
    /// By exchanger id, then by time.
    ByExchanger,
    /// By time, then by exchanger id.
    ByTime,
}

/// An external merge sort. It is stable: samples of the same exchanger and time keep their order.
pub struct SampleSorter {
    order: SampleOrder,
    /// The size of a run, in words.
    capacity: usize,
    /// The exchanger ids in order of first appearance. An exchanger's number is its index here.
    pub ids: Vec<String>,
    numbers: HashMap<String, u32>,
    /// The packed samples of the current run, unsorted.
    unsorted: Vec<PackedWord>,
    /// The exchanger number that was last looked up.
    last: u32,
    count: u64,
    /// The thread that sorts and writes the previous run. `None` until the first run is full.
    spilling: Option<JoinHandle<io::Result<SpillFile>>>,
}

/// The temporary file of sorted runs, and the buffers that go to the sorting thread with it.
struct SpillFile {
    file: File,
    /// Each run's range of bytes in the file.
    runs: Vec<Range<u64>>,
    /// The last run before sorting. Its allocation is reused for a later run.
    spare: Vec<PackedWord>,
    sorted: Vec<PackedWord>,
}

/// The sort order, and for each exchanger number its rank among the sorted ids.
struct SortKeys {
    order: SampleOrder,
    ranks: Vec<i64>,
}

impl SortKeys {
    fn key(&self, packed: PackedSample<'_>) -> (i64, i64) {
        let (rank, time) = (self.ranks[packed.exchanger() as usize], packed.time());
        if self.order == SampleOrder::ByExchanger { (rank, time) } else { (time, rank) }
    }

    fn sort(&self, words: &[PackedWord], out: &mut Vec<PackedWord>) {
        if self.order == SampleOrder::ByTime {
            out.clear();
            return self.in_order(words).for_each(|words| out.extend_from_slice(words));
        }
        out.resize(words.len(), PackedWord::default());
        // An exchanger's samples are mostly in time order already, so a counting sort by exchanger comes first.
        let (rank, mut next) = (|packed: PackedSample<'_>| self.key(packed).0 as usize, vec![0; self.ranks.len()]);
        PackedSample::all_of(words).for_each(|packed| next[rank(packed)] += packed.0.len());
        next.iter_mut().fold(0, |start, length| start + std::mem::replace(length, start));
        for packed in PackedSample::all_of(words) {
            let place = &mut next[rank(packed)];
            out[*place..][..packed.0.len()].copy_from_slice(packed.0);
            *place += packed.0.len();
        }
        let mut start = 0;
        next.into_iter().for_each(|end| self.sort_in_place(&mut out[std::mem::replace(&mut start, end)..end]));
    }

    fn sort_in_place(&self, words: &mut [PackedWord]) {
        if !PackedSample::all_of(words).is_sorted_by_key(|packed| self.key(packed)) {
            let sorted = Vec::from_iter(self.in_order(words)).concat();
            words.copy_from_slice(&sorted);
        }
    }

    fn in_order<'a>(&self, words: &'a [PackedWord]) -> impl Iterator<Item = &'a [PackedWord]> + use<'a> {
        let mut keyed = Vec::from_iter(PackedSample::all_of(words).map(|packed| (self.key(packed), packed.0)));
        keyed.sort_by_key(|(key, _)| *key);
        keyed.into_iter().map(|(_, words)| words)
    }
}

impl SampleSorter {
    pub fn new(order: SampleOrder) -> Self {
        let (ids, numbers, unsorted) = Default::default();
        Self { order, capacity: RUN_WORDS, ids, numbers, unsorted, last: 0, count: 0, spilling: None }
    }

    /// The exchanger's number. A new id gets the next one.
    pub fn number(&mut self, id: &str) -> u32 {
        self.last = self.known(id.as_bytes(), self.last).unwrap_or_else(|| {
            self.ids.push(id.to_owned());
            *self.numbers.entry(id.to_owned()).or_insert(self.ids.len() as u32 - 1)
        });
        self.last
    }

    /// The exchanger's number, if it has one. `likely` is tried first, which saves most hash lookups.
    #[inline]
    pub fn known(&self, id: &[u8], likely: u32) -> Option<u32> {
        if self.ids.get(likely as usize).is_some_and(|known| known.as_bytes() == id) {
            Some(likely)
        } else {
            self.numbers.get(str::from_utf8(id).ok()?).copied()
        }
    }

    pub fn has(&self, id: &str) -> bool {
        self.numbers.contains_key(id)
    }

    pub fn len(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn push(&mut self, located: &SampleWithFileLine) -> io::Result<()> {
        self.count += 1;
        located.pack(&mut self.unsorted);
        self.make_room()
    }

    /// Adds `samples` samples that are packed already.
    pub(super) fn extend(&mut self, words: &[PackedWord], samples: u64) -> io::Result<()> {
        self.count += samples;
        self.unsorted.extend_from_slice(words);
        self.make_room()
    }

    fn make_room(&mut self) -> io::Result<()> {
        if self.unsorted.len() + self.capacity / 16 > self.capacity { self.spill() } else { Ok(()) }
    }

    fn sort_keys(&self) -> SortKeys {
        let (mut by_id, mut ranks) = (Vec::from_iter(0..self.ids.len()), vec![0; self.ids.len()]);
        by_id.sort_unstable_by_key(|number| &self.ids[*number]);
        by_id.into_iter().zip(0..).for_each(|(number, rank)| ranks[number] = rank);
        SortKeys { order: self.order, ranks }
    }

    /// Waits for the run that is being written, or creates the file if there is none yet.
    fn spill_file(&mut self) -> io::Result<SpillFile> {
        match self.spilling.take() {
            Some(thread) => thread.join().map_err(|_| io::Error::other("sorting has crashed"))?,
            None => {
                Ok(SpillFile { file: tempfile::tempfile()?, runs: Vec::new(), spare: Vec::new(), sorted: Vec::new() })
            }
        }
    }

    /// Starts to sort and write the current run on another thread.
    fn spill(&mut self) -> io::Result<()> {
        let (mut spill_file, keys) = (self.spill_file()?, self.sort_keys());
        std::mem::swap(&mut self.unsorted, &mut spill_file.spare);
        self.unsorted.clear();
        self.spilling = Some(std::thread::spawn(move || {
            keys.sort(&spill_file.spare, &mut spill_file.sorted);
            let start = spill_file.file.stream_position()?;
            spill_file.file.write_all(spill_file.sorted.as_flattened())?;
            spill_file.runs.push(start..spill_file.file.stream_position()?);
            Ok(spill_file)
        }));
        Ok(())
    }

    /// Hands every sample to `each` in order, with the ids. The sorter keeps only the ids.
    pub fn drain(
        &mut self,
        mut each: impl FnMut(&[String], SampleWithFileLine) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.merge(|ids, words| PackedSample::all_of(words).try_for_each(|packed| each(ids, packed.unpack())))
    }

    /// Like [`Self::drain`], but in batches that other threads can unpack. Each batch but the last comes with the
    /// exchanger that starts the next batch.
    pub fn drain_batches(
        &mut self,
        mut each: impl FnMut(Vec<PackedSeries>, Option<u32>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (mut batch, mut room, capacity) =
            (Vec::<PackedSeries>::new(), RUNS_PER_BATCH * self.capacity, RUNS_PER_BATCH * self.capacity);
        self.merge(|_, mut words| {
            while let Some(exchanger) = PackedSample::first_of(words).map(PackedSample::exchanger) {
                let own = PackedSample::all_of(words).take_while(|packed| packed.exchanger() == exchanger);
                let own = words.split_off(..own.map(|packed| packed.0.len()).sum()).unwrap_or_default();
                if room == 0 {
                    each(std::mem::take(&mut batch), Some(exchanger))?;
                    room = capacity;
                }
                room = room.saturating_sub(own.len());
                match batch.last_mut().filter(|series| series.exchanger == exchanger) {
                    Some(series) => series.pieces.push(own.into()),
                    None => batch.push(PackedSeries { exchanger, pieces: vec![own.into()] }),
                }
            }
            Ok(())
        })?;
        each(batch, None)
    }

    /// Merges the runs. Each call of `each` gets the samples that come next in order and lie together in one run's
    /// buffer.
    fn merge(&mut self, mut each: impl FnMut(&[String], &[PackedWord]) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let keys = self.sort_keys();
        if self.spilling.is_none() {
            let mut sorted = Vec::new();
            keys.sort(&std::mem::take(&mut self.unsorted), &mut sorted);
            return each(&self.ids, &sorted);
        }
        let SpillFile { mut file, runs, .. } = self.spill().and_then(|()| self.spill_file())?;
        self.unsorted = Vec::new();
        let (mut runs, mut heads) = (
            Vec::from_iter(runs.into_iter().map(|unread| SpilledRunReader { unread, buffer: Vec::new(), used: 0 })),
            BinaryHeap::new(),
        );
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.peek(&mut file)?.map(|next| Reverse((keys.key(next), index))));
        }
        while let Some(Reverse((_, index))) = heads.pop() {
            let (run, rival) = (&mut runs[index], heads.peek().map(|head| head.0));
            let unused = &run.buffer[run.used..];
            let leading = PackedSample::all_of(unused)
                .take_while(|packed| rival.is_none_or(|rival| (keys.key(*packed), index) < rival));
            let length = leading.map(|packed| packed.0.len()).sum();
            each(&self.ids, &unused[..length])?;
            run.used += length;
            heads.extend(run.peek(&mut file)?.map(|next| Reverse((keys.key(next), index))));
        }
        Ok(())
    }
}

/// Reads one sorted run back from the temporary file.
struct SpilledRunReader {
    /// The run's bytes in the file that are not in `buffer` yet.
    unread: Range<u64>,
    buffer: Vec<PackedWord>,
    /// Words of `buffer` that have been merged.
    used: usize,
}

impl SpilledRunReader {
    /// The run's next sample. Refills the buffer if it holds no whole sample.
    fn peek(&mut self, file: &mut File) -> io::Result<Option<PackedSample<'_>>> {
        if PackedSample::first_of(&self.buffer[self.used..]).is_none() {
            self.unread.start -= (size_of::<PackedWord>() * (self.buffer.len() - self.used)) as u64;
            let words = ((self.unread.end - self.unread.start) as usize / size_of::<PackedWord>()).min(BUFFER_WORDS);
            self.buffer.resize(words, PackedWord::default());
            file.seek(SeekFrom::Start(self.unread.start))
                .and_then(|_| file.read_exact(self.buffer.as_flattened_mut()))?;
            (self.used, self.unread.start) = (0, self.unread.start + (size_of::<PackedWord>() * words) as u64);
        }
        Ok(PackedSample::first_of(&self.buffer[self.used..]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Field, Sample};

    /// A sorter with 2,000 samples, and those samples in the order of a stable sort.
    fn filled(order: SampleOrder, capacity: usize, step: u32) -> (SampleSorter, Vec<(String, SampleWithFileLine)>) {
        let (mut sorter, mut expected) = (SampleSorter { capacity, ..SampleSorter::new(order) }, Vec::new());
        for line in 0..2000_u32 {
            let (id, time) =
                (format!("S{}", (2000 - line) * step % (line / 100 + 2)), i64::from(line * step * 7919 % 97));
            let mut sample =
                Sample { time, values: [(Field::Outdoor, f64::from(line)), (Field::Gas, 1.0)].into_iter().collect() };
            sample.values.set_ring(Field::WallOuter, [f64::NAN, f64::from(line)].repeat(line as usize % 30));
            let located =
                SampleWithFileLine { exchanger: sorter.number(&id), sample, part: line % 2 == 0, file: 3, line };
            sorter.push(&located).unwrap();
            expected.push((id, located));
        }
        expected.sort_by_key(|(id, located)| {
            (if order == SampleOrder::ByTime { located.sample.time } else { 0 }, id.clone(), located.sample.time)
        });
        (sorter, expected)
    }

    /// Capacities and steps for `filled`: on disk and in memory, out of order and in order.
    const CASES: [(usize, u32); 4] = [(25_000, 7), (25_000, 0), (RUN_WORDS, 7), (RUN_WORDS, 0)];

    #[test]
    fn runs_give_what_a_stable_sort_gives() {
        for (order, (capacity, step)) in [SampleOrder::ByExchanger, SampleOrder::ByTime]
            .into_iter()
            .flat_map(|order| CASES.map(|case| (order, case)))
        {
            let ((mut sorter, expected), mut found) = (filled(order, capacity, step), Vec::new());
            sorter
                .drain(|ids, located| {
                    found.push((ids[located.exchanger as usize].clone(), located));
                    Ok(())
                })
                .unwrap();
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn batches_hold_every_sample_and_name_the_next_exchanger() {
        for (capacity, step) in CASES {
            let ((mut sorter, expected), mut found) = (filled(SampleOrder::ByExchanger, capacity, step), Vec::new());
            let ids = sorter.ids.clone();
            sorter
                .drain_batches(|batch, next| {
                    for series in &batch {
                        found.extend(
                            series.samples().map(|packed| (ids[series.exchanger as usize].clone(), packed.unpack())),
                        );
                    }
                    assert_eq!(next, expected.get(found.len()).map(|(_, located)| located.exchanger));
                    assert!(
                        batch.iter().flat_map(|series| &series.pieces).map(|words| words.len()).sum::<usize>()
                            <= RUNS_PER_BATCH * capacity + BUFFER_WORDS
                    );
                    Ok(())
                })
                .unwrap();
            assert_eq!(found, expected);
        }
    }
}
