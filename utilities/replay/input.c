/* SPDX-License-Identifier: Apache-2.0 */

#include "replay/input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio_ext.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "fatal.h"
#include "progress.h"

#define GZ_BUFFER_SIZE (64 * 1024)

static size_t
unpack(struct input *in, void *buf, size_t size)
{
    int n = in->failed ? 0 : gzread(in->gz, buf, LOFT_MIN(size, INT32_MAX));

    if (n < (ssize_t) size && !in->failed) {
        int code;

        gzerror(in->gz, &code);
        if (code == Z_BUF_ERROR) {
            in->cut_off = true;
        } else if (code != Z_OK) {
            in->failed = true;
            loft_error_set(&in->error, "%s",
                           code == Z_ERRNO ? strerror(errno)
                                           : "the gzip data is damaged");
        }
    }
    return LOFT_MAX(n, 0);
}

static ssize_t
read_stream(void *in_, char *buf, size_t size)
{
    struct input *in = in_;
    size_t n = LOFT_MIN(size, in->head_len - in->head_pos);

    memcpy(buf, &in->head[in->head_pos], n);
    in->head_pos += n;
    return n ? n : unpack(in, buf, size);
}

/* Opens the file called 'name', or standard input if that is "-".  On success,
 * 'in' must stay where it is until it is closed. */
bool
input_open(struct input *in, const char *name, struct loft_error *error)
{
    int fd = strcmp(name, "-") != 0 ? open(name, O_RDONLY) : dup(STDIN_FILENO);
    struct stat s;

    *in = (struct input){0};
    if (fd < 0) {
        return loft_error_set(error, "%s", strerror(errno));
    } else if (isatty(fd)) {
        close(fd);
        return loft_error_set(error, "this is a terminal, not a capture");
    }

    in->size = !fstat(fd, &s) && S_ISREG(s.st_mode) ? s.st_size : 0;
    in->gz = gzdopen(fd, "rb");
    in->stream =
        fopencookie(in, "r", (cookie_io_functions_t){.read = read_stream});
    if (!in->gz || !in->stream) {
        fatal("out of memory");
    }
    __fsetlocking(in->stream, FSETLOCKING_BYCALLER);
    gzbuffer(in->gz, GZ_BUFFER_SIZE);

    in->head_len = unpack(in, in->head, sizeof in->head);
    if (in->failed) {
        *error = in->error;
        input_close(in);
        return false;
    }
    return true;
}

/* Closes 'in'.  Whoever has closed its stream already must set that NULL. */
void
input_close(struct input *in)
{
    if (in->stream) {
        fclose(in->stream);
    }
    gzclose(in->gz);
}

/* Returns the part of 'in' that has been read, or PROGRESS_UNKNOWN. */
double
input_fraction(const struct input *in)
{
    return in->size ? (double) gzoffset(in->gz) / (double) in->size
                    : PROGRESS_UNKNOWN;
}
