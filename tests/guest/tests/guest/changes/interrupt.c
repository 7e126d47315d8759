// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: interrupt SIGNAL N COMMAND...
 *
 * Sends the command a signal as it makes its Nth system call, and prints how many it has made. With
 * an N of 0 the command runs to its end. Unlike a delay, a count means the same on a busy machine.
 */
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	long stops = 0, pending = 0, last;
	int status;
	pid_t child;

	if (argc < 4)
		errx(1, "too few arguments");
	/* A call stops the command twice: on its way in, and on its way out. */
	last = 2 * atol(argv[2]) - 1;
	child = fork();
	if (child == 0) {
		signal(SIGINT, SIG_DFL);
		dup2(STDERR_FILENO, STDOUT_FILENO);
		ptrace(PTRACE_TRACEME, 0, NULL, NULL);
		execvp(argv[3], argv + 3);
		err(1, "%s", argv[3]);
	}
	if (waitpid(child, &status, 0) < 0 ||
	    ptrace(PTRACE_SETOPTIONS, child, NULL, PTRACE_O_TRACESYSGOOD))
		err(1, "cannot trace %s", argv[3]);

	while (WIFSTOPPED(status)) {
		if (stops == last) {
			kill(child, atoi(argv[1]));
			ptrace(PTRACE_DETACH, child, NULL, NULL);
		} else {
			ptrace(PTRACE_SYSCALL, child, NULL, pending);
		}
		if (waitpid(child, &status, 0) < 0)
			err(1, "waitpid");
		pending = WIFSTOPPED(status) ? WSTOPSIG(status) : 0;
		if (pending == (SIGTRAP | 0x80)) {
			pending = 0;
			stops++;
		}
	}
	printf("%ld\n", (stops + 1) / 2);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 0;
}
