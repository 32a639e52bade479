//! What a step needs to know of the links that leave a page.

use bytemuck::{Pod, Zeroable};

/// A page's out-degree, doubled, plus 1 if one of those links is to itself. That link is in no
/// tile, since a sweep can solve for it exactly.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct Degree(pub u32);

impl Degree {
    pub fn new(out_degree: u32, has_self_link: bool) -> Self {
        Self(out_degree << 1 | u32::from(has_self_link))
    }

    #[inline(always)]
    pub fn links(self) -> f64 {
        f64::from((self.0 >> 1) as i32)
    }

    /// 1 or 0.
    #[inline(always)]
    pub fn self_links(self) -> f64 {
        f64::from((self.0 & 1) as i32)
    }

    /// A page's share s solves `links·s = arriving + damping·self links·s`, where `arriving` is all
    /// the rank that comes from elsewhere. So s is `arriving` times this scale.
    #[inline(always)]
    pub fn scale(self, damping: f64) -> f64 {
        1.0 / (self.links() - damping * self.self_links())
    }

    pub fn has_self_link(self) -> bool {
        self.0 & 1 != 0
    }
}
