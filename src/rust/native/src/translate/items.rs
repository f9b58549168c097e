//! The items of a list. Changing one costs the logarithm of their number and shares the rest, so a
//! loop that fills a list translates in time and memory proportional to its length.

use std::cell::OnceCell;
use std::ops::Deref;
use std::rc::Rc;

const BRANCHES: usize = 16;

/// At least one of the two forms is there, and the other is made when it is first needed.
#[derive(Clone, Debug)]
pub struct Items<T> {
    length: usize,
    flat: OnceCell<Vec<T>>,
    tree: OnceCell<Tree<T>>,
}

#[derive(Clone, Debug)]
enum Tree<T> {
    Leaf(Rc<Vec<T>>),
    /// Each child but the last holds `span` items.
    Branch {
        span: usize,
        children: Rc<Vec<Tree<T>>>,
    },
}

impl<T: Clone> Tree<T> {
    fn of(items: &[T]) -> Self {
        let mut tree = Self::Leaf(Rc::default());
        for (place, item) in items.iter().enumerate() {
            tree.set(place, item.clone());
        }
        tree
    }

    fn capacity(&self) -> usize {
        match self {
            Self::Leaf(_) => BRANCHES,
            Self::Branch { span, .. } => span * BRANCHES,
        }
    }

    fn get(&self, place: usize) -> &T {
        match self {
            Self::Leaf(items) => &items[place],
            Self::Branch { span, children } => children[place / span].get(place % span),
        }
    }

    /// `place` may be one past the last. Nodes that another tree shares are copied.
    fn set(&mut self, place: usize, item: T) {
        if place == self.capacity() {
            *self = Self::Branch { span: place, children: Rc::new(vec![self.clone()]) };
        }
        match self {
            Self::Leaf(items) if place == items.len() => Rc::make_mut(items).push(item),
            Self::Leaf(items) => Rc::make_mut(items)[place] = item,
            Self::Branch { span, children } => {
                let children = Rc::make_mut(children);
                if place / *span == children.len() {
                    children.push(Self::Leaf(Rc::default()));
                }
                children[place / *span].set(place % *span, item);
            }
        }
    }
}

impl<T: Clone> Items<T> {
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn at(&self, place: usize) -> &T {
        match self.tree.get() {
            Some(tree) => tree.get(place),
            None => &self[place],
        }
    }

    /// A copy with `item` at `place`, which may be one past the last.
    pub fn with(&self, place: usize, item: T) -> Self {
        let mut tree = self.tree.get_or_init(|| Tree::of(self)).clone();
        tree.set(place, item);
        Self { length: self.length.max(place + 1), flat: OnceCell::new(), tree: tree.into() }
    }
}

impl<T> From<Vec<T>> for Items<T> {
    fn from(items: Vec<T>) -> Self {
        Self { length: items.len(), flat: items.into(), tree: OnceCell::new() }
    }
}

impl<T: Clone> Deref for Items<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.flat.get_or_init(|| (0..self.length).map(|place| self.at(place).clone()).collect())
    }
}

impl<'a, T: Clone> IntoIterator for &'a Items<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_version_keeps_its_own_items() {
        let mut plain: Vec<usize> = (0..40).collect();
        let mut versions = vec![(Items::from(plain.clone()), plain.clone())];
        for turn in 0..900 {
            let place = if turn % 2 == 0 { plain.len() } else { turn * 7919 % plain.len() };
            plain.resize(plain.len().max(place + 1), 0);
            plain[place] = turn;
            let (last, _) = &versions[turn];
            versions.push((last.with(place, turn), plain.clone()));
        }
        for (items, plain) in versions {
            assert!((0..items.len()).map(|place| items.at(place)).eq(&plain));
            assert_eq!(items[..], plain);
        }
    }
}
