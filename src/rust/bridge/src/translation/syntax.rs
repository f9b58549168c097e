//! Reads R code into the translator's syntax tree.

use std::collections::HashMap;
use std::ffi::{CStr, c_char};
use std::rc::Rc;

use extendr_ffi::{
    CAR, CDR, PRINTNAME, R_CHAR, R_MissingArg, R_NaString, R_NilValue, SEXP, SEXPTYPE, TAG, TYPEOF,
};
use native::{Answer, Call, DEEPEST_EXPRESSION, Definition, Expr, Failure, Name, Object};

use crate::r::session::Session;

unsafe extern "C" {
    fn Rf_translateCharUTF8(text: SEXP) -> *const c_char;
}

/// Gives R values their handles, and R strings their names. Everything in it must be kept
/// alive by its owner.
pub struct Reader<'a> {
    session: &'a Session,
    values: Vec<SEXP>,
    handles: HashMap<SEXP, Object>,
    names: HashMap<SEXP, Name>,
}

impl<'a> Reader<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self { session, values: Vec::new(), handles: HashMap::new(), names: HashMap::new() }
    }

    /// # Safety
    /// `value` stays alive for as long as this reader does.
    pub unsafe fn handle(&mut self, value: SEXP) -> Object {
        *self.handles.entry(value).or_insert_with(|| {
            self.values.push(value);
            Object(self.values.len() as u32 - 1)
        })
    }

    /// It is alive for as long as this reader is.
    pub fn value(&self, Object(place): Object) -> SEXP {
        self.values[place as usize]
    }

    /// The text of an element of a character vector, unless it is `NA`.
    ///
    /// # Safety
    /// `text` is a live CHARSXP.
    pub unsafe fn text(&mut self, text: SEXP) -> Answer<Option<Name>> {
        // SAFETY: as the caller says; the closure owns nothing, and the translated text lives
        // until the call from R ends.
        unsafe {
            if text == R_NaString {
                return Ok(None);
            }
            if let Some(name) = self.names.get(&text) {
                return Ok(Some(name.clone()));
            }
            let mut bytes = R_CHAR(text);
            if !CStr::from_ptr(bytes).to_bytes().is_ascii() {
                let translate = || {
                    bytes = Rf_translateCharUTF8(text);
                    R_NilValue
                };
                self.session.protect(translate).map_err(|_| Failure::Interrupted)?;
            }
            let Ok(name) = CStr::from_ptr(bytes).to_str() else {
                return Err(Failure::Error("a string is not valid text".to_owned()));
            };
            Ok(Some(self.names.entry(text).or_insert(name.into()).clone()))
        }
    }

    /// # Safety
    /// `formals` is a live pairlist or `NULL`, and `body` is live.
    pub unsafe fn definition(
        &mut self,
        formals: SEXP,
        body: SEXP,
        source: Option<Object>,
        depth: usize,
    ) -> Answer<Rc<Definition>> {
        // SAFETY: as the caller says.
        let (formals, body) =
            unsafe { (self.arguments(formals, depth)?, self.expression(body, depth)?) };
        let (formals, defaults) =
            formals.into_iter().map(|(name, default)| (name.unwrap_or_default(), default)).unzip();
        Ok(Rc::new(Definition { formals, defaults, body, source }))
    }

    /// # Safety
    /// `cell` is live.
    unsafe fn arguments(
        &mut self,
        mut cell: SEXP,
        depth: usize,
    ) -> Answer<Vec<(Option<Name>, Expr)>> {
        let mut arguments = Vec::new();
        // SAFETY: each cell is checked to be one before it is read.
        unsafe {
            // The parser's `|>` puts a cell of a call's type among the arguments.
            while matches!(TYPEOF(cell), SEXPTYPE::LISTSXP | SEXPTYPE::LANGSXP) {
                let is_named = TYPEOF(TAG(cell)) == SEXPTYPE::SYMSXP;
                let name = if is_named { self.text(PRINTNAME(TAG(cell)))? } else { None };
                arguments.push((
                    name.filter(|name| !name.is_empty()),
                    self.expression(CAR(cell), depth)?,
                ));
                cell = CDR(cell);
            }
        }
        Ok(arguments)
    }

    /// # Safety
    /// `code` is live.
    pub unsafe fn expression(&mut self, code: SEXP, depth: usize) -> Answer<Expr> {
        if depth > DEEPEST_EXPRESSION {
            return Err(Failure::Error(format!(
                "its code is nested more than {DEEPEST_EXPRESSION} deep"
            )));
        }
        // SAFETY: each part is read according to its type.
        unsafe {
            Ok(match TYPEOF(code) {
                SEXPTYPE::SYMSXP if code == R_MissingArg => Expr::Empty,
                SEXPTYPE::SYMSXP => Expr::Symbol(self.text(PRINTNAME(code))?.unwrap_or_default()),
                SEXPTYPE::LANGSXP => match self.expression(CAR(code), depth + 1)? {
                    Expr::Symbol(head) if &*head == "function" => {
                        let (formals, body) = (CAR(CDR(code)), CAR(CDR(CDR(code))));
                        let source = Some(self.handle(code));
                        Expr::Function(self.definition(formals, body, source, depth + 1)?)
                    }
                    function => {
                        let arguments = self.arguments(CDR(code), depth + 1)?;
                        Expr::Call(Rc::new(Call { function, arguments, source: self.handle(code) }))
                    }
                },
                _ => Expr::Constant(self.handle(code)),
            })
        }
    }
}
