#[derive(Default)]
pub(crate) struct Theory;
impl Theory { pub(crate) fn bytes(&self) -> usize { 0 } }
