//! Set partitioning in one tree (Said and Pearlman 1996), the same walk for writing and reading.

use super::geometry::TreeGeometry;
use super::model::{DecisionCoder, DecisionKind, WeightIndices};

/// Where a coefficient is put within the interval that is known to hold it, at first and later.
const FIRST_GUESS: f32 = 0.4;
const LATER_GUESS: f32 = 0.45;

/// A plane is coded in three passes: single coefficients, sets, and refinement.
pub(super) const PASSES_PER_PLANE: usize = 3;

#[derive(Clone, Copy, Default)]
struct Node {
    /// The magnitude's bits so far, and the lowest plane among them.
    known: u32,
    plane: u8,
    negative: bool,
    /// Whether some descendant is significant.
    split: bool,
    /// For the writer: the value, and the greatest magnitudes below it and below its children.
    value: f32,
    descendants: u32,
    grandchildren: u32,
}

impl Node {
    fn guess(&self) -> f32 {
        let guess = if self.known >> self.plane == 1 { FIRST_GUESS } else { LATER_GUESS };
        let size = self.known as f32 + guess * (1u32 << self.plane) as f32;
        if self.known == 0 {
            0.0
        } else if self.negative {
            -size
        } else {
            size
        }
    }
}

#[derive(Default)]
struct TreeLists {
    insignificant: Vec<usize>,
    sets: Vec<(usize, DecisionKind)>,
    significant: Vec<usize>,
}

/// One tree in every band. A node's index is `(band * side + y) * side + x`.
pub(super) struct Tree {
    geometry: TreeGeometry,
    nodes: Vec<Node>,
    lists: TreeLists,
    /// The plane being coded.
    plane: u32,
    /// For the writer: how much the passes so far have cut the squared error.
    pub gain: f64,
}

impl Tree {
    /// A tree to read into.
    pub(super) fn unknown(geometry: &TreeGeometry) -> Self {
        let size = geometry.side().pow(2);
        let roots = (0..geometry.bands).map(|band| band * size);
        let sets = roots
            .clone()
            .filter(|_| size > 1)
            .map(|root| (root, DecisionKind::Descendants))
            .collect();
        let lists = TreeLists { insignificant: roots.collect(), sets, significant: Vec::new() };
        let nodes = vec![Node::default(); geometry.bands * size];
        Self { geometry: *geometry, nodes, lists, plane: 0, gain: 0.0 }
    }

    /// A tree to write, out of the picture's coefficients.
    pub(super) fn gather(geometry: &TreeGeometry, coefficients: &[f32], index: usize) -> Self {
        let mut tree = Self::unknown(geometry);
        let limit = (1u32 << geometry.planes()) as f32 * 0.999;
        let planes = coefficients.chunks_exact(geometry.width * geometry.height);
        for (nodes, plane) in tree.nodes.chunks_exact_mut(geometry.side().pow(2)).zip(planes) {
            geometry
                .each_node(index, |node, at| nodes[node].value = plane[at].clamp(-limit, limit));
        }
        for index in (0..tree.nodes.len()).rev() {
            if let Some(parent) = tree.parent(index) {
                let Node { value, descendants, .. } = tree.nodes[index];
                let parent = &mut tree.nodes[parent];
                parent.grandchildren = parent.grandchildren.max(descendants);
                parent.descendants = parent.descendants.max(descendants).max(value.abs() as u32);
            }
        }
        tree
    }

    /// Puts what is known of the tree among the picture's coefficients.
    pub(super) fn scatter(&self, coefficients: &mut [f32], index: usize) {
        let planes = coefficients.chunks_exact_mut(self.geometry.width * self.geometry.height);
        for (nodes, plane) in self.nodes.chunks_exact(self.geometry.side().pow(2)).zip(planes) {
            self.geometry.each_node(index, |node, at| plane[at] = nodes[node].guess());
        }
    }

    /// Codes the next pass, counted from 0. None if the packet ends in it.
    pub(super) fn pass(&mut self, pass: usize, coder: &mut impl DecisionCoder) -> Option<()> {
        self.plane = self.geometry.planes() - 1 - (pass / PASSES_PER_PLANE) as u32;
        match pass % PASSES_PER_PLANE {
            0 => {
                let waiting = std::mem::take(&mut self.lists.insignificant);
                waiting
                    .into_iter()
                    .try_for_each(|node| self.test(node, DecisionKind::Coefficient, coder))
            }
            1 => self.test_sets(coder),
            _ => (0..self.lists.significant.len()).try_for_each(|i| self.refine(i, coder)),
        }
    }

    fn test(
        &mut self,
        index: usize,
        kind: DecisionKind,
        coder: &mut impl DecisionCoder,
    ) -> Option<()> {
        let value = self.nodes[index].value;
        if !coder.decide(self.context(index, kind), value.abs() as u32 >> self.plane != 0)? {
            self.lists.insignificant.push(index);
            return Some(());
        }
        self.nodes[index].negative =
            coder.decide(self.context(index, DecisionKind::Sign), value < 0.0)?;
        self.learn(index, true);
        self.lists.significant.push(index);
        Some(())
    }

    fn test_sets(&mut self, coder: &mut impl DecisionCoder) -> Option<()> {
        let mut sets = std::mem::take(&mut self.lists.sets);
        let mut next = 0;
        while let Some(&(index, kind)) = sets.get(next) {
            next += 1;
            let node = self.nodes[index];
            let whole = matches!(kind, DecisionKind::NewDescendants | DecisionKind::Descendants);
            let greatest = if whole { node.descendants } else { node.grandchildren };
            if !coder.decide(self.context(index, kind), greatest >> self.plane != 0)? {
                let later =
                    if whole { DecisionKind::Descendants } else { DecisionKind::Grandchildren };
                self.lists.sets.push((index, later));
            } else if whole {
                self.nodes[index].split = true;
                for child in self.children(index) {
                    self.test(child, DecisionKind::NewCoefficient, coder)?;
                }
                if self.height(index) > 1 {
                    sets.push((index, DecisionKind::NewGrandchildren));
                }
            } else {
                sets.extend(
                    self.children(index).map(|child| (child, DecisionKind::NewDescendants)),
                );
            }
        }
        Some(())
    }

    fn refine(&mut self, place: usize, coder: &mut impl DecisionCoder) -> Option<()> {
        let index = self.lists.significant[place];
        let node = self.nodes[index];
        if u32::from(node.plane) > self.plane {
            let bit = node.value.abs() as u32 >> self.plane & 1 == 1;
            let bit = coder.decide(self.context(index, DecisionKind::Refinement), bit)?;
            self.learn(index, bit);
        }
        Some(())
    }

    fn learn(&mut self, index: usize, bit: bool) {
        let node = &mut self.nodes[index];
        let before = f64::from(node.value - node.guess());
        node.known |= u32::from(bit) << self.plane;
        node.plane = self.plane as u8;
        self.gain += before.powi(2) - f64::from(node.value - node.guess()).powi(2);
    }

    /// A node's band's root, and its place in the square.
    fn place(&self, index: usize) -> (usize, usize, usize) {
        let (levels, mask) = (self.geometry.levels, self.geometry.side() - 1);
        (index >> (2 * levels) << (2 * levels), index & mask, index >> levels & mask)
    }

    /// The generations below a node.
    fn height(&self, index: usize) -> usize {
        let (_, x, y) = self.place(index);
        (self.geometry.levels - (usize::BITS - (x | y).leading_zeros())) as usize
    }

    fn parent(&self, index: usize) -> Option<usize> {
        let (root, x, y) = self.place(index);
        (index != root).then(|| root + y / 2 * self.geometry.side() + x / 2)
    }

    fn children(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let (root, side) = (self.place(index).0, self.geometry.side());
        let first = 2 * index - root;
        [first, first + 1, first + side, first + side + 1].into_iter().filter(move |&i| i != root)
    }

    fn context(&self, index: usize, kind: DecisionKind) -> WeightIndices {
        let (root, x, y) = self.place(index);
        let (side, height) = (self.geometry.side(), self.height(index));
        let band = root >> (2 * self.geometry.levels);
        let at = |x: usize, y: usize| &self.nodes[root + y * side + x];
        let size = |node: &Node| (node.known >> self.plane).min(64) as usize;
        let grade = |size: usize| (usize::BITS - size.leading_zeros()).min(5) as usize;

        // The subband is the square of side `span` that the node lies in.
        let span = (x | y).checked_ilog2().map_or(1, |log| 1 << log);
        let orientation = usize::from(x >= span) + 2 * usize::from(y >= span);
        let (inner_x, inner_y) = (x & (span - 1), y & (span - 1));
        let nothing = Node::default();
        let beside = |dx: isize, dy: isize| {
            let inside =
                inner_x.wrapping_add_signed(dx) < span && inner_y.wrapping_add_signed(dy) < span;
            if inside { at(x.wrapping_add_signed(dx), y.wrapping_add_signed(dy)) } else { &nothing }
        };
        let [left, right, above, below] =
            [(-1, 0), (1, 0), (0, -1), (0, 1)].map(|(dx, dy)| beside(dx, dy));
        let parent = self.parent(index).filter(|&parent| parent != root);
        let parent = parent.map_or(&nothing, |parent| &self.nodes[parent]);
        let is_chroma = self.geometry.bands >= 3 && matches!(band, 1 | 2);
        let previous = if is_chroma { &self.nodes[index - side * side] } else { &nothing };
        let luma = if is_chroma { &self.nodes[index - root] } else { &nothing };

        if matches!(kind, DecisionKind::Sign) {
            let sign = |node: &Node| i32::from(node.known > 0) * if node.negative { -1 } else { 1 };
            let vote = |a, b| ((sign(a) + sign(b)).signum() + 1) as usize;
            let neighbours = 9 * orientation + 3 * vote(left, right) + vote(above, below);
            let colours = 3 * band.min(2) + vote(previous, &nothing);
            let corner = (x & 1) + 2 * (y & 1);
            let inherited = 12 * orientation + 3 * corner + vote(parent, &nothing);
            return WeightIndices::new(kind, [inherited, 0, neighbours, colours, 0, 0]);
        }

        let role = if is_chroma { 2 } else { usize::from(self.geometry.bands >= 3 && band == 0) };
        // Coefficients double with each level, so a plane counts from the top that this level allows.
        let top = self.geometry.planes() as usize - self.geometry.levels as usize + height;
        let depth = (top + 1).saturating_sub(self.plane as usize + 2).min(15);
        let plane = 32 * role + 16 * usize::from(index == root) + depth;
        let level = 3 * height + orientation.div_ceil(2);

        let (along, across) = if orientation == 1 {
            ([above, below], [left, right])
        } else {
            ([left, right], [above, below])
        };
        let sum = |nodes: &[&Node]| nodes.iter().map(|node| size(node)).sum::<usize>();
        let corners = [(-1, -1), (1, -1), (-1, 1), (1, 1)].map(|(dx, dy)| beside(dx, dy));
        let near = if orientation == 3 { 1 } else { 2 } * sum(&along)
            + sum(&across)
            + sum(&corners).div_ceil(2);
        let anchor = match kind {
            DecisionKind::NewCoefficient | DecisionKind::Coefficient => size(parent),
            DecisionKind::NewGrandchildren | DecisionKind::Grandchildren => {
                self.children(index).map(|child| size(&self.nodes[child])).sum()
            }
            _ => size(&self.nodes[index]),
        };

        let cousins = [1, 2, 3].map(|other| match other != orientation && index != root {
            true => at(inner_x + span * (other & 1), inner_y + span * (other >> 1)),
            false => &nothing,
        });
        let is_set = !matches!(
            kind,
            DecisionKind::NewCoefficient | DecisionKind::Coefficient | DecisionKind::Refinement
        );
        let active = |node: &Node| usize::from(if is_set { node.split } else { node.known > 0 });
        let elsewhere = 3 * grade(sum(&cousins)) + active(luma) + active(previous) * (band / 2);

        // When a set splits, one of its parts must be significant.
        let siblings = [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter().filter(|_| index != root);
        let siblings =
            siblings.map(|(dx, dy)| (x & !1 | dx, y & !1 | dy)).filter(|&xy| xy != (0, 0));
        let found: usize = siblings.map(|(x, y)| active(at(x, y))).sum();
        let family = 6 * ((x & 1) + 2 * (y & 1)) + 2 * found.min(2) + usize::from(height == 0);

        let splits = |nodes: &[&Node]| nodes.iter().filter(|node| node.split).count();
        let texture = 6 * splits(&[left, right, above, below]) + 2 * splits(&cousins);
        let own = if is_set { parent.known > 0 } else { self.nodes[index].split };
        let neighbours = 6 * grade(near) + grade(anchor);
        WeightIndices::new(
            kind,
            [plane, level, neighbours, elsewhere, family, texture + usize::from(own)],
        )
    }
}
