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

use super::placed::{LocatedSample, Packed, PackedSeries, Word};

/// 16 MiB. Twice as many are being sorted and written meanwhile.
const WORDS_IN_MEMORY: usize = 4 << 20;
/// A batch has so many times that, to keep the cores evenly busy.
const RUNS_A_BATCH: usize = 3;
/// Each run that is being merged has a buffer of so many words, which holds any one sample.
const BUFFER_WORDS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SampleOrder {
    /// By id, and each exchanger's by time.
    ByExchanger,
    ByTime,
}

/// Samples of one exchanger and time stay in the order in which they came.
pub struct SampleSorter {
    order: SampleOrder,
    capacity: usize,
    pub ids: Vec<String>,
    numbers: HashMap<String, u32>,
    held: Vec<Word>,
    /// The number that was last asked for.
    last: u32,
    count: u64,
    spilling: Option<JoinHandle<io::Result<Spilled>>>,
}

struct Spilled {
    file: File,
    /// Counted in bytes.
    runs: Vec<Range<u64>>,
    /// The last run's memory, to be used again.
    spare: Vec<Word>,
    sorted: Vec<Word>,
}

/// The order, with each exchanger's place among the ids.
struct Ranks(SampleOrder, Vec<i64>);

impl Ranks {
    fn key(&self, packed: Packed<'_>) -> (i64, i64) {
        let (rank, time) = (self.1[packed.exchanger() as usize], packed.time());
        if self.0 == SampleOrder::ByExchanger { (rank, time) } else { (time, rank) }
    }

    fn sort(&self, words: &[Word], out: &mut Vec<Word>) {
        if self.0 == SampleOrder::ByTime {
            out.clear();
            return self.in_order(words).for_each(|words| out.extend_from_slice(words));
        }
        out.resize(words.len(), Word::default());
        // Each exchanger's are mostly in order already, so they are first brought together.
        let (rank, mut next) = (|packed: Packed<'_>| self.key(packed).0 as usize, vec![0; self.1.len()]);
        Packed::all_of(words).for_each(|packed| next[rank(packed)] += packed.0.len());
        next.iter_mut().fold(0, |start, length| start + std::mem::replace(length, start));
        for packed in Packed::all_of(words) {
            let place = &mut next[rank(packed)];
            out[*place..][..packed.0.len()].copy_from_slice(packed.0);
            *place += packed.0.len();
        }
        let mut start = 0;
        next.into_iter().for_each(|end| self.sort_in_place(&mut out[std::mem::replace(&mut start, end)..end]));
    }

    fn sort_in_place(&self, words: &mut [Word]) {
        if !Packed::all_of(words).is_sorted_by_key(|packed| self.key(packed)) {
            let sorted = Vec::from_iter(self.in_order(words)).concat();
            words.copy_from_slice(&sorted);
        }
    }

    fn in_order<'a>(&self, words: &'a [Word]) -> impl Iterator<Item = &'a [Word]> + use<'a> {
        let mut keyed = Vec::from_iter(Packed::all_of(words).map(|packed| (self.key(packed), packed.0)));
        keyed.sort_by_key(|(key, _)| *key);
        keyed.into_iter().map(|(_, words)| words)
    }
}

impl SampleSorter {
    pub fn new(order: SampleOrder) -> Self {
        let (ids, numbers, held) = Default::default();
        Self { order, capacity: WORDS_IN_MEMORY, ids, numbers, held, last: 0, count: 0, spilling: None }
    }

    pub fn number(&mut self, id: &str) -> u32 {
        self.last = self.known(id.as_bytes(), self.last).unwrap_or_else(|| {
            self.ids.push(id.to_owned());
            *self.numbers.entry(id.to_owned()).or_insert(self.ids.len() as u32 - 1)
        });
        self.last
    }

    /// Its number, which is often the `likely` one.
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
    pub fn push(&mut self, placed: &LocatedSample) -> io::Result<()> {
        self.count += 1;
        placed.pack(&mut self.held);
        self.make_room()
    }

    /// For samples that were packed elsewhere.
    pub(super) fn extend(&mut self, words: &[Word], samples: u64) -> io::Result<()> {
        self.count += samples;
        self.held.extend_from_slice(words);
        self.make_room()
    }

    fn make_room(&mut self) -> io::Result<()> {
        if self.held.len() + self.capacity / 16 > self.capacity { self.spill() } else { Ok(()) }
    }

    fn ranks(&self) -> Ranks {
        let (mut by_id, mut ranks) = (Vec::from_iter(0..self.ids.len()), vec![0; self.ids.len()]);
        by_id.sort_unstable_by_key(|number| &self.ids[*number]);
        by_id.into_iter().zip(0..).for_each(|(number, rank)| ranks[number] = rank);
        Ranks(self.order, ranks)
    }

    /// Waits for the run that is being written.
    fn spilled(&mut self) -> io::Result<Spilled> {
        match self.spilling.take() {
            Some(thread) => thread.join().map_err(|_| io::Error::other("sorting has crashed"))?,
            None => {
                Ok(Spilled { file: tempfile::tempfile()?, runs: Vec::new(), spare: Vec::new(), sorted: Vec::new() })
            }
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        let (mut spilled, ranks) = (self.spilled()?, self.ranks());
        std::mem::swap(&mut self.held, &mut spilled.spare);
        self.held.clear();
        self.spilling = Some(std::thread::spawn(move || {
            ranks.sort(&spilled.spare, &mut spilled.sorted);
            let start = spilled.file.stream_position()?;
            spilled.file.write_all(spilled.sorted.as_flattened())?;
            spilled.runs.push(start..spilled.file.stream_position()?);
            Ok(spilled)
        }));
        Ok(())
    }

    /// Hands everything over, in order. The ids stay.
    pub fn drain(
        &mut self,
        mut each: impl FnMut(&[String], LocatedSample) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.merge(|ids, words| Packed::all_of(words).try_for_each(|packed| each(ids, packed.unpack())))
    }

    /// The same in batches, for other threads to unpack. Each but the last comes with the exchanger that is next.
    pub fn drain_batches(
        &mut self,
        mut each: impl FnMut(Vec<PackedSeries>, Option<u32>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (mut batch, mut room, capacity) =
            (Vec::<PackedSeries>::new(), RUNS_A_BATCH * self.capacity, RUNS_A_BATCH * self.capacity);
        self.merge(|_, mut words| {
            while let Some(exchanger) = Packed::first_of(words).map(Packed::exchanger) {
                let own = Packed::all_of(words).take_while(|packed| packed.exchanger() == exchanger);
                let own = words.split_off(..own.map(|packed| packed.0.len()).sum()).unwrap_or_default();
                if room == 0 {
                    each(std::mem::take(&mut batch), Some(exchanger))?;
                    room = capacity;
                }
                room = room.saturating_sub(own.len());
                match batch.last_mut().filter(|parcel| parcel.exchanger == exchanger) {
                    Some(parcel) => parcel.pieces.push(own.into()),
                    None => batch.push(PackedSeries { exchanger, pieces: vec![own.into()] }),
                }
            }
            Ok(())
        })?;
        each(batch, None)
    }

    /// `each` gets as many samples at a time as follow each other in one run's buffer.
    fn merge(&mut self, mut each: impl FnMut(&[String], &[Word]) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let ranks = self.ranks();
        if self.spilling.is_none() {
            let mut sorted = Vec::new();
            ranks.sort(&std::mem::take(&mut self.held), &mut sorted);
            return each(&self.ids, &sorted);
        }
        let Spilled { mut file, runs, .. } = self.spill().and_then(|()| self.spilled())?;
        self.held = Vec::new();
        let (mut runs, mut heads) = (
            Vec::from_iter(runs.into_iter().map(|unread| Run { unread, buffer: Vec::new(), used: 0 })),
            BinaryHeap::new(),
        );
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.peek(&mut file)?.map(|next| Reverse((ranks.key(next), index))));
        }
        while let Some(Reverse((_, index))) = heads.pop() {
            let (run, rival) = (&mut runs[index], heads.peek().map(|head| head.0));
            let unused = &run.buffer[run.used..];
            let leading = Packed::all_of(unused)
                .take_while(|packed| rival.is_none_or(|rival| (ranks.key(*packed), index) < rival));
            let length = leading.map(|packed| packed.0.len()).sum();
            each(&self.ids, &unused[..length])?;
            run.used += length;
            heads.extend(run.peek(&mut file)?.map(|next| Reverse((ranks.key(next), index))));
        }
        Ok(())
    }
}

struct Run {
    unread: Range<u64>,
    buffer: Vec<Word>,
    used: usize,
}

impl Run {
    fn peek(&mut self, file: &mut File) -> io::Result<Option<Packed<'_>>> {
        if Packed::first_of(&self.buffer[self.used..]).is_none() {
            self.unread.start -= (size_of::<Word>() * (self.buffer.len() - self.used)) as u64;
            let words = ((self.unread.end - self.unread.start) as usize / size_of::<Word>()).min(BUFFER_WORDS);
            self.buffer.resize(words, Word::default());
            file.seek(SeekFrom::Start(self.unread.start))
                .and_then(|_| file.read_exact(self.buffer.as_flattened_mut()))?;
            (self.used, self.unread.start) = (0, self.unread.start + (size_of::<Word>() * words) as u64);
        }
        Ok(Packed::first_of(&self.buffer[self.used..]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Field, Sample};

    /// With what a stable sort gives.
    fn filled(order: SampleOrder, capacity: usize, step: u32) -> (SampleSorter, Vec<(String, LocatedSample)>) {
        let (mut sorter, mut expected) = (SampleSorter { capacity, ..SampleSorter::new(order) }, Vec::new());
        for line in 0..2000_u32 {
            let (id, time) =
                (format!("S{}", (2000 - line) * step % (line / 100 + 2)), i64::from(line * step * 7919 % 97));
            let mut sample =
                Sample { time, values: [(Field::Outdoor, f64::from(line)), (Field::Gas, 1.0)].into_iter().collect() };
            sample.values.set_ring(Field::WallOuter, [f64::NAN, f64::from(line)].repeat(line as usize % 30));
            let placed = LocatedSample { exchanger: sorter.number(&id), sample, part: line % 2 == 0, file: 3, line };
            sorter.push(&placed).unwrap();
            expected.push((id, placed));
        }
        expected.sort_by_key(|(id, placed)| {
            (if order == SampleOrder::ByTime { placed.sample.time } else { 0 }, id.clone(), placed.sample.time)
        });
        (sorter, expected)
    }

    /// On disk and in memory, out of order and in order.
    const CASES: [(usize, u32); 4] = [(25_000, 7), (25_000, 0), (WORDS_IN_MEMORY, 7), (WORDS_IN_MEMORY, 0)];

    #[test]
    fn runs_give_what_a_stable_sort_gives() {
        for (order, (capacity, step)) in [SampleOrder::ByExchanger, SampleOrder::ByTime]
            .into_iter()
            .flat_map(|order| CASES.map(|case| (order, case)))
        {
            let ((mut sorter, expected), mut found) = (filled(order, capacity, step), Vec::new());
            sorter
                .drain(|ids, placed| {
                    found.push((ids[placed.exchanger as usize].clone(), placed));
                    Ok(())
                })
                .unwrap();
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn batches_hold_the_same_and_name_who_is_next() {
        for (capacity, step) in CASES {
            let ((mut sorter, expected), mut found) = (filled(SampleOrder::ByExchanger, capacity, step), Vec::new());
            let ids = sorter.ids.clone();
            sorter
                .drain_batches(|batch, next| {
                    for parcel in &batch {
                        found.extend(
                            parcel.samples().map(|packed| (ids[parcel.exchanger as usize].clone(), packed.unpack())),
                        );
                    }
                    assert_eq!(next, expected.get(found.len()).map(|(_, placed)| placed.exchanger));
                    assert!(
                        batch.iter().flat_map(|parcel| &parcel.pieces).map(|words| words.len()).sum::<usize>()
                            <= RUNS_A_BATCH * capacity + BUFFER_WORDS
                    );
                    Ok(())
                })
                .unwrap();
            assert_eq!(found, expected);
        }
    }
}
