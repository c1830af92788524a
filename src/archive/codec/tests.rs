use super::tile::{self, Accuracy, Frame};
use super::tiling::rounds;
use super::{Point, Stencils, Tiling, neighbours, plain};

fn cloud(random: &mut fastrand::Rng, count: usize, axes: usize) -> Vec<Point> {
    let point =
        |_| std::array::from_fn(|axis| if axis < axes { random.f64().powi(3) } else { 0.0 });
    (0..count).map(point).collect()
}

#[test]
fn neighbours_are_the_nearest_of_earlier_rounds() {
    let mut random = fastrand::Rng::with_seed(1);
    for (count, axes) in [(2, 3), (19, 2), (300, 0), (300, 1), (700, 3)] {
        let tiling = Tiling::new(cloud(&mut random, count, axes));
        let points = tiling.points(0);
        let mut round_of = vec![usize::MAX; count];
        for (round, places) in rounds(count).enumerate() {
            places.for_each(|at| round_of[at] = round);
        }
        let mut visited = 0;
        neighbours::for_each(points, 20, |at, found| {
            let nudged = |at: usize| {
                [points[at][0] + at as f64 * f64::EPSILON, points[at][1], points[at][2]]
            };
            let key = |&other: &usize| {
                let offset = [0, 1, 2].map(|axis| nudged(other)[axis] - nudged(at)[axis]);
                (neighbours::square(offset).to_bits() >> 16, other)
            };
            let mut earlier =
                Vec::from_iter((0..count).filter(|&other| round_of[other] < round_of[at]));
            earlier.sort_by_cached_key(key);
            earlier.truncate(20);
            assert_eq!(Vec::from_iter(found.iter().map(|&at| usize::from(at))), earlier);
            visited += 1;
        });
        assert_eq!(visited, count - 1);
    }
}

/// Values that are smooth, noisy, constant, of any size or of any bits.
fn awkward(random: &mut fastrand::Rng, point: Point, kind: usize) -> f64 {
    let odd = [
        f64::NAN,
        -f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        -0.0,
        0.0,
        f64::MAX,
        f64::MIN,
        5e-324,
    ];
    match kind % 6 {
        _ if random.u8(..40) == 0 => odd[random.usize(..odd.len())],
        0 => (3.0 * point[0]).sin() + point[1] * point[2],
        1 => random.f64() - 0.5,
        2 => f64::from(u8::from(point[0] > 0.2)) * 7.0,
        3 => (1400.0 * (point[0] - 0.5)).exp(),
        4 => f64::from_bits(random.u64(..)),
        _ => 1e15 + random.f64(),
    }
}

#[test]
fn every_value_comes_back_within_its_bound_and_odd_ones_exactly() {
    let mut random = fastrand::Rng::with_seed(2);
    for (case, count) in [1, 2, 3, 21, 64, 257, 600, 2300].into_iter().enumerate() {
        let points = cloud(&mut random, count, case % 4);
        let tiling = Tiling::new(points.clone());
        let stencils = Stencils::new(&tiling, 0);
        for (bound, is_single) in [
            (0.0, false),
            (0.0, true),
            (1e-3, false),
            (1e-7, true),
            (1e-300, false),
            (1e300, false),
        ] {
            let (accuracy, mut before) =
                (Accuracy { bound, is_single, fill: 7.0_f64.to_bits() }, Frame::default());
            for step in 0..if count < 1000 { 12 } else { 3 } {
                let value = |&row: &u32| match awkward(&mut random, points[row as usize], step / 2)
                {
                    value if is_single => f64::from(value as f32).to_bits(),
                    value => value.to_bits(),
                };
                let bits = Vec::from_iter(tiling.rows(0).iter().map(value));
                let (code, sent) = tile::encode(&stencils, &before, &bits, accuracy).unwrap();
                before = tile::decode(&stencils, &before, &code, count, accuracy).unwrap();
                assert_eq!(before.bits, sent.bits);
                for (&kept, &bits) in before.bits.iter().zip(&bits) {
                    let [near, value] = [kept, bits].map(f64::from_bits);
                    let may_move = bound > 0.0
                        && bits != accuracy.fill
                        && (!is_single || f64::from(near as f32) == near);
                    assert!(
                        kept == bits || may_move && (near - value).abs() <= bound,
                        "{near} for {value}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_changed_code_is_refused_or_decodes_as_before() {
    let mut random = fastrand::Rng::with_seed(3);
    let tiling = Tiling::new(cloud(&mut random, 100, 2));
    let (stencils, none) = (Stencils::new(&tiling, 0), Frame::default());
    let bits = Vec::from_iter((0..100).map(|_| awkward(&mut random, [0.0; 3], 1).to_bits()));
    for bound in [0.0, 0.01] {
        let accuracy = Accuracy { bound, is_single: false, fill: 0 };
        let (code, sent) = tile::encode(&stencils, &none, &bits, accuracy).unwrap();
        for at in 0..code.len().min(300) {
            let mut changed = code.clone();
            changed[at] ^= random.u8(1..);
            let decoded = tile::decode(&stencils, &none, &changed, 100, accuracy);
            assert!(decoded.is_none_or(|frame| frame.bits == sent.bits));
            assert!(tile::decode(&stencils, &none, &code[..at], 100, accuracy).is_none());
        }
    }
}

#[test]
fn plain_bytes_of_any_length_come_back() {
    let mut random = fastrand::Rng::with_seed(4);
    for len in [0, 1, 7, 8, 9, 1001, 40_003] {
        for (size, lag) in [(1, 0), (1, 1), (4, 0), (4, 3), (8, 1), (8, 255)] {
            let rising = (0_u32..).flat_map(|word| (word * 77 + random.u32(..4)).to_le_bytes());
            let bytes = Vec::from_iter(rising.take(len));
            let packed = plain::pack(&bytes, plain::Words { size, lag });
            assert_eq!(plain::unpack(&packed, len), Some(bytes));
            assert_eq!(plain::unpack(&packed, len + 1), None);
        }
    }
}
