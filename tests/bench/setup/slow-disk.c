// Stands in front of the C library's fsync, and makes each flush take longer.

#include <sys/syscall.h>
#include <unistd.h>

int fsync(int file) {
  usleep(MICROSECONDS);
  return syscall(SYS_fsync, file);
}
