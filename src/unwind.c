// What Rust cannot do itself: catch R's long jumps, and expand R's macros.

#include <Rinternals.h>
#include <Rversion.h>
#include <setjmp.h>
#include <stdint.h>

// On macOS and the BSDs, plain setjmp() makes a system call to save the signal mask.
#ifdef _WIN32
#define JUMP_BUFFER jmp_buf
#define MARK(buffer) setjmp(buffer)
#define JUMP_BACK(buffer) longjmp(buffer, 1)
#else
#define JUMP_BUFFER sigjmp_buf
#define MARK(buffer) sigsetjmp(buffer, 0)
#define JUMP_BACK(buffer) siglongjmp(buffer, 1)
#endif

static void hold_jump(void *buffer, Rboolean jumped) {
  if (jumped) JUMP_BACK(*(JUMP_BUFFER *)buffer);
}

// Returns body(data), or NULL if R jumped out of it. The jump is then held in `token`.
SEXP ironwalk_protect(SEXP (*body)(void *), void *data, SEXP token) {
  JUMP_BUFFER buffer;
  if (MARK(buffer)) return NULL;
  SEXP value = R_UnwindProtect(body, data, hold_jump, &buffer, token);
  // The token's own reference would make every result look shared.
  SETCAR(token, R_NilValue);
  return value;
}

// Completes a held jump. It is called from R, when no Rust frame is left on the stack.
SEXP ironwalk_continue_unwind(SEXP arguments) {
  R_ContinueUnwind(CADR(arguments));
  return R_NilValue;
}

int ironwalk_is_shared(SEXP value) { return MAYBE_SHARED(value); }

// The two below run after every callback of a drop-in, where a call of R's exists() would be slow.

static SEXP seed_symbol(void) {
  static SEXP symbol = NULL;
  if (!symbol) symbol = Rf_install(".Random.seed");
  return symbol;
}

static int seed_exists(void) {
#if R_VERSION >= R_Version(4, 2, 0)
  return R_existsVarInFrame(R_GlobalEnv, seed_symbol());
#else
  // Rf_findVarInFrame() would read an active binding, which counts as a use of the generator.
  static SEXP call = NULL;
  if (!call) {
    call = Rf_lang4(Rf_install("exists"), R_NilValue, R_GlobalEnv, R_NilValue);
    R_PreserveObject(call);
    SETCADR(call, Rf_mkString(".Random.seed"));
    SETCADDDR(call, Rf_ScalarLogical(FALSE));
    SET_TAG(CDDR(call), Rf_install("envir"));
    SET_TAG(CDDDR(call), Rf_install("inherits"));
  }
  return Rf_asLogical(Rf_eval(call, R_BaseEnv));
#endif
}

// R's rm() takes as long as twenty iterations of a short run.
SEXP ironwalk_remove_seed(SEXP arguments) {
  (void)arguments;
  R_removeVarFromFrame(seed_symbol(), R_GlobalEnv);
  return R_NilValue;
}

int ironwalk_seed_is_active(void) {
  return seed_exists() && R_BindingIsActive(seed_symbol(), R_GlobalEnv);
}

// Hashes the first words and the last, which between them hold every generator's position.
uint64_t ironwalk_seed_fingerprint(void) {
  SEXP seed = seed_exists() ? Rf_eval(seed_symbol(), R_GlobalEnv) : R_NilValue;
  if (TYPEOF(seed) != INTSXP || XLENGTH(seed) == 0) return 0;
  const int *words = INTEGER(seed);
  uint64_t hash = (uint32_t)words[XLENGTH(seed) - 1];
  for (R_xlen_t i = 0; i < XLENGTH(seed) && i < 8; i++) {
    hash = (hash ^ (hash >> 29)) * 0x9e3779b97f4a7c15u + (uint32_t)words[i];
  }
  return hash;
}
