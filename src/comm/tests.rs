//! One test body at several rank counts, and what becomes of the others when a rank fails.

use super::*;
use crate::blocks::Blocks;
use crate::disk::{Sequence, Workspace};

#[test]
fn collectives_give_every_rank_the_same_answers() {
    for size in [1, 2, 3, 7] {
        let body = |comm: &mut Comm| {
            let (rank, mut heard, mut rounds) = (comm.rank(), Vec::new(), 0);
            // Rank r has r + 1 rounds' worth to send.
            while {
                let message = |peer| {
                    if peer == rank || rounds > rank {
                        Vec::new()
                    } else {
                        vec![rank as u8, peer as u8]
                    }
                };
                comm.exchange(
                    Purpose::Pass,
                    (0..size).map(message).collect(),
                    rounds < rank,
                    &mut |from, bytes| {
                        assert_eq!(bytes, [from as u8, rank as u8]);
                        heard.push(from);
                        Ok(())
                    },
                )?
            } {
                rounds += 1;
            }
            assert!(
                heard
                    .into_iter()
                    .eq((0..size).flat_map(|round| round..size).filter(|&from| from != rank))
            );
            assert_eq!(comm.counters.bytes_sent.get() as usize, 2 * (rank + 1) * (size - 1));
            assert_eq!(
                comm.sum([1.0, rank as f64])?,
                [size as f64, (size * (size - 1) / 2) as f64]
            );
            let long = vec![9; MAX_MESSAGE + 5];
            assert!(
                comm.share(size - 1, if rank == size - 1 { long.clone() } else { Vec::new() })?
                    == long
            );
            Ok(rounds)
        };
        assert_eq!(Cluster::Threads(size).run(body).unwrap(), vec![size - 1; size]);
    }
}

#[test]
fn all_ranks_agree_on_the_lowest_one_s_error() {
    let body = |comm: &mut Comm| {
        let own =
            if comm.rank() < 2 { Ok(()) } else { Err(Error::damaged("f".as_ref(), comm.rank())) };
        let error = comm.agree(own).unwrap_err();
        assert!(error.is_known_to_all_ranks() && error.kind() == ErrorKind::Store);
        Ok(error.to_string())
    };
    assert_eq!(Cluster::Threads(5).run(body).unwrap(), ["rank 2: f is damaged: 2"; 5]);
}

/// Rank 2 fails, while rank 1 computes for ever and the others wait for both.
fn run_until_failure(fail: fn() -> Result<()>) -> Result<Vec<()>> {
    Cluster::Threads(5).run(|comm| match comm.rank() {
        1 => loop {
            comm.check_peers()?;
        },
        2 => fail(),
        3 => comm.collect(None, true).map(drop),
        _ => comm.sum([0.0]).map(drop),
    })
}

#[test]
fn an_error_in_one_rank_ends_all_with_its_message() {
    assert_eq!(
        run_until_failure(|| Err(Error::input("the cause"))).unwrap_err().to_string(),
        "the cause"
    );
}

#[test]
#[should_panic]
fn a_panic_in_one_rank_ends_all() {
    let _ = run_until_failure(|| panic!("a bug"));
}

#[test]
fn letters_keep_their_order_around_collectives() {
    let body = |comm: &mut Comm| {
        let (rank, next, previous) = (comm.rank(), (comm.rank() + 1) % 3, (comm.rank() + 2) % 3);
        assert!(comm.collect(None, false)?.is_none());
        comm.sum([0.0])?;
        (0..5).try_for_each(|label| comm.post(Purpose::Pass, next, label, &[rank as f64]))?;
        // Lists that take several rounds, while the letters wait.
        let list =
            |to: usize| vec![(3 * rank + to) as u32; if to == rank { 0 } else { 200_000 * to }];
        let lists = comm.swap_lists(&[0, 1, 2].map(list))?;
        assert!(lists[next] == vec![(3 * next + rank) as u32; 200_000 * rank]);
        assert!(comm.collect(Some(next), false)?.is_none());
        for label in 0..5 {
            let letter = comm.collect(Some(previous), true)?.unwrap();
            assert_eq!((letter.label, letter.values()), (label, &[previous as f64][..]));
        }
        Ok(comm.counters.bytes_sent.get())
    };
    assert_eq!(Cluster::Threads(3).run(body).unwrap(), [40; 3]);
}

#[test]
fn pieces_of_any_length_reach_their_ranks_in_rank_order() {
    let (len, work) =
        (|from: usize, to: usize| 70_001 * ((from + 2 * to) % 4), Workspace::for_test(MIB, 1));
    let piece =
        |from: usize, to: usize| (0..len(from, to)).map(move |at| (at * 9 + from * 3 + to) as u32);
    let body = |comm: &mut Comm| {
        let rank = comm.rank();
        let own = Sequence::of((0..3).flat_map(|to| piece(rank, to)), &work)?;
        let (got, from) =
            comm.swap(&own, Blocks::of_lengths((0..3).map(|to| len(rank, to))).ranges(), &work)?;
        assert!(got.load()?.iter().copied().eq((0..3).flat_map(|from| piece(from, rank))));
        assert_eq!(from, Blocks::of_lengths((0..3).map(|from| len(from, rank))));
        Ok(())
    };
    Cluster::Threads(3).run(body).unwrap();
}

#[test]
fn a_failure_in_a_shuffle_is_every_rank_s_and_leaves_them_in_step() {
    let body = |comm: &mut Comm| {
        let rank = comm.rank();
        let produce =
            |outbox: &mut Outbox| (0..3000).try_for_each(|_| outbox.push(2, &[0u8; 1000]));
        let error = comm.shuffle(produce, |_, _| Err(Error::input("full"))).unwrap_err();
        Ok((error.to_string(), comm.most(rank as u64)?))
    };
    assert_eq!(Cluster::Threads(3).run(body).unwrap(), vec![("rank 2: full".into(), 2); 3]);
}

#[test]
fn rank_0_may_read_one_stream_to_its_end_and_leave_an_endless_one() {
    let body = |comm: &mut Comm| match comm.rank() {
        0 => comm.drain(|inlets| {
            let mut bytes = inlets.next(1)?.len().min(1);
            while let count @ 1.. = inlets.next(2)?.len() {
                bytes += count;
            }
            Ok(bytes)
        }),
        1 => comm
            .pour(|outlet| std::iter::repeat([0; 999]).try_for_each(|record| outlet.write(&record)))
            .map(|()| 0),
        _ => comm.pour(|outlet| (0..1000).try_for_each(|_| outlet.write(&[0; 999]))).map(|()| 0),
    };
    assert_eq!(Cluster::Threads(3).run(body).unwrap(), [999_001, 0, 0]);
}
