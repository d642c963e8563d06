/*
 * Checks of what the code itself must keep true, such as the state that a transition starts from. They stay on in
 * release builds. A failure aborts, which the stores survive like any crash. Bad input is never an assertion.
 */
#pragma once

__attribute__((noreturn, cold)) void assert_fail(const char *condition, const char *file, int line);

#define ASSERT(condition) (__builtin_expect(!(condition), 0) ? assert_fail(#condition, __FILE__, __LINE__) : (void)0)
