// What Rust cannot do itself: catch R's long jumps, and expand R's macros.

#include <Rinternals.h>
#include <setjmp.h>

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
