//! The `normal` effort's starting point: each context's chance, and the weights for signs.

use cliffless_codec::training::{CONTEXTS, Decision, GRADES, SIGN_CLASSES, observe};
use rand::seq::SliceRandom;

use crate::adam::{put_i16, sigmoid};
use crate::corpus::Corpus;

/// A step is one picture.
pub fn train(corpus: &mut Corpus, steps: usize) -> Vec<u8> {
    let (mut counts, mut signs) = (vec![[0.0_f32; 2]; CONTEXTS], Vec::new());
    for _ in 0..steps {
        let (raster, budget) = corpus.draw();
        for seen in observe(&raster, budget) {
            if seen.kind == Decision::Sign {
                signs.push((seen.context, seen.neighbours, seen.truth));
            } else {
                counts[seen.context][usize::from(seen.truth)] += 1.0;
            }
        }
    }

    // A rare context leans on all those of its grade.
    let mut by_grade = [[1.0; 2]; GRADES];
    for (context, [no, yes]) in counts[..CONTEXTS - 2 * GRADES].iter().enumerate() {
        by_grade[context % GRADES][0] += no;
        by_grade[context % GRADES][1] += yes;
    }
    let chance = |(context, [no, yes]): (usize, &[f32; 2])| {
        let [all_no, all_yes] = by_grade[context % GRADES];
        let chance = (yes + 20.0 * all_yes / (all_no + all_yes)) / (no + yes + 20.0);
        ((chance * 65_536.0) as u16).clamp(256, 65_000).to_le_bytes()
    };
    let mut model: Vec<u8> = counts.iter().enumerate().flat_map(chance).collect();

    let mut weights = [[0.0_f32; 32]; SIGN_CLASSES];
    for rate in [0.004, 0.001, 0.0002] {
        signs.shuffle(&mut corpus.rng);
        for (class, neighbours, truth) in &signs {
            let (weights, neighbours) = (&mut weights[*class], neighbours.map(f32::from));
            let log_odds = weights.iter().zip(neighbours).map(|(weight, sign)| weight * sign).sum();
            let step = rate * (f32::from(u8::from(*truth)) - sigmoid(log_odds));
            weights.iter_mut().zip(neighbours).for_each(|(weight, sign)| *weight += step * sign);
        }
    }
    put_i16(&mut model, weights.as_flattened(), 4096.0);
    model
}
